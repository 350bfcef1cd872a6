import type { HttpCall, Meter } from '../http/call.js';
import { isStream } from '../http/request-body.js';
import { notify } from '../retry/events.js';
import type { Progress } from './ky.js';

type Listener = (progress: Progress, chunk: Uint8Array) => void;

/** Reports as ky does: `total` is 0 where it is unknown, and only the end is 100%. */
function meter(listener: Listener, total: number): Meter {
  let transferredBytes = 0;
  let ended = false;
  return (chunk) => {
    if (ended) return;
    transferredBytes += chunk?.length ?? 0;
    ended = !chunk;
    const totalBytes = ended ? transferredBytes : total && Math.max(total, transferredBytes);
    const share = total && Math.min(transferredBytes / total, 1 - Number.EPSILON);
    const progress = { percent: ended ? 1 : share, transferredBytes, totalBytes };
    notify(listener, progress, chunk ?? new Uint8Array());
  };
}

export function downloadMeter(listener: Listener, { headers }: Response): Meter {
  // The length of a compressed body is not that of the bytes that we count.
  const length = headers.has('content-encoding') ? 0 : Number(headers.get('content-length'));
  return meter(listener, length || 0);
}

export function metered(stream: ReadableStream<Uint8Array>, report: Meter): ReadableStream {
  return stream.pipeThrough(
    new TransformStream<Uint8Array, Uint8Array>({
      transform(chunk, output) {
        output.enqueue(chunk);
        report(chunk);
      },
      flush: () => report(),
    }),
  );
}

/** Engines without streamed uploads ignore `duplex`, and some send the stream's name as text. */
function canStreamUploads(url: string): boolean {
  let asked = false;
  const init = {
    method: 'POST',
    body: new ReadableStream(),
    get duplex() {
      asked = true;
      return 'half';
    },
  };
  return !new Request(url, init).headers.has('content-type') && asked;
}

/** A transport that streams each attempt's body past a meter, where the engine can. */
export function withUploadProgress(
  transport: HttpCall['transport'],
  listener: Listener,
): HttpCall['transport'] {
  return (url, init) => {
    const { body } = init;
    if (!body || init.keepalive || init.mode === 'no-cors' || !canStreamUploads(url)) {
      return transport(url, init);
    }
    const size = isStream(body) ? 0 : new Blob([body as BlobPart]).size;
    const stream = metered(new Response(body).body as ReadableStream, meter(listener, size));
    return transport(url, { ...init, body: stream, duplex: 'half' } as RequestInit);
  };
}
