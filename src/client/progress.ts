import { toStream } from '../http/body-reader.js';
import { sizeOf } from '../http/request-body.js';
import type { Meter, Transport } from '../http/scope.js';
import { canStreamUploads } from '../platform/requests.js';
import { notify } from '../retry/events.js';
import type { Progress } from './ky.js';

type Listener = (progress: Progress, chunk: Uint8Array) => void;

/** Reports as ky does: `total` is 0 where it is unknown, and only the end is 100%. */
function meter(listener: Listener, total: number): Meter {
  let transferredBytes = 0;
  return (chunk) => {
    transferredBytes += chunk?.length ?? 0;
    const totalBytes = chunk ? total && Math.max(total, transferredBytes) : transferredBytes;
    const share = total && Math.min(transferredBytes / total, 1 - Number.EPSILON);
    const progress = { percent: chunk ? share : 1, transferredBytes, totalBytes };
    notify(listener, progress, chunk ?? new Uint8Array());
  };
}

export function downloadMeter(listener: Listener, { headers }: Response): Meter {
  // The length of a compressed body is not that of the bytes that we count.
  const length = headers.has('content-encoding') ? 0 : Number(headers.get('content-length'));
  return meter(listener, length || 0);
}

/** A stream that reports each chunk as it is read. It cuts up chunks that are over `largest` bytes. */
export function metered(stream: ReadableStream<Uint8Array>, report: Meter, largest = Infinity) {
  const reader = stream.getReader();
  let rest: Uint8Array | undefined;
  return toStream({
    async read() {
      if (!rest?.length) rest = (await reader.read()).value;
      const chunk = rest?.subarray(0, largest);
      rest = rest?.subarray(largest);
      report(chunk);
      return chunk;
    },
    cancel: (reason) => notify(() => reader.cancel(reason)),
  });
}

// A string or a buffer is one chunk, which would show no progress until all of it had gone.
const uploadStep = 65_536;

/** A transport that streams each attempt's body past a meter, where the engine can. */
export function withUploadProgress(transport: Transport, listener: Listener): Transport {
  return (url, init, onUpload) => {
    const { body } = init;
    if (!body || init.keepalive || init.mode === 'no-cors' || !canStreamUploads(url)) {
      return transport(url, init, onUpload);
    }
    const size = sizeOf(body);
    const report = meter(listener, size < Infinity ? size : 0);
    const onChunk: Meter = (chunk) => {
      onUpload();
      report(chunk);
    };
    const stream = metered(new Response(body).body as ReadableStream, onChunk, uploadStep);
    return transport(url, { ...init, body: stream, duplex: 'half' } as RequestInit, onUpload);
  };
}
