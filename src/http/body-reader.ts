import { notify } from '../retry/events.js';
import { noteTransportError } from '../retry/transient.js';
import { abortable } from '../time/abort.js';
import { now } from '../time/clock.js';
import { isSet, startTimeout } from '../time/timeout.js';
import { timeoutError } from '../time/timeout-error.js';
import type { Timer } from '../time/timer.js';
import type { BodyLimits } from './body-limits.js';
import { ResponseSizeError } from './errors.js';
import { withBody } from './response.js';
import type { Meter } from './scope.js';

export interface BodyReader {
  /** The next chunk, or nothing at the end. */
  read(): Promise<Uint8Array | undefined>;
  cancel(reason?: unknown): void;
}

/** Reads a body within limits. Time counts only while a read waits, so a slow reader is not silence. */
export function readBody(response: Response, limits: BodyLimits, onEnd?: () => void): BodyReader {
  const { silence, option, total = Infinity, maxSize = Infinity, signal, lastError } = limits;
  const reader = (response.body as ReadableStream<Uint8Array>).getReader();
  const endsAt = now() + total;
  let size = 0;

  function cancel(reason?: unknown): void {
    notify(() => reader.cancel(reason));
    onEnd?.();
  }

  return {
    cancel,
    async read() {
      let timer: Timer | undefined;
      const chunk = new Promise<ReadableStreamReadResult<Uint8Array>>((resolve, reject) => {
        const left = endsAt - now();
        const isTotal = !silence || left < silence;
        const expire = (): void =>
          reject(
            isTotal
              ? timeoutError('timeout', total, 'attempt', lastError)
              : timeoutError(option, silence, 'attempt', lastError),
          );
        const ms = isTotal ? left : silence;
        if (ms <= 0) expire();
        else if (isSet(ms)) timer = startTimeout(ms, expire);
        reader.read().then(resolve, (error: unknown) => reject(noteTransportError(error, signal)));
      });
      try {
        const { value } = await abortable(chunk, limits.isClone ? undefined : signal);
        size += value?.length ?? 0;
        if (size > maxSize) throw new ResponseSizeError(maxSize);
        if (!value) onEnd?.();
        return value;
      } catch (error) {
        // Node 20 crashes if an aborted body's clone is cancelled before it has heard of the abort.
        await undefined;
        cancel(error);
        limits.hangUp?.();
        throw error;
      } finally {
        timer?.stop();
      }
    },
  };
}

/** A stream that reads a chunk only when its own reader asks for one. */
export const toStream = ({ read, cancel }: BodyReader): ReadableStream<Uint8Array> =>
  new ReadableStream(
    {
      async pull(stream) {
        const chunk = await read();
        if (chunk) stream.enqueue(chunk);
        else stream.close();
      },
      cancel,
    },
    { highWaterMark: 0 },
  );

/**
 * Reads a whole body into a new response. An error's status and headers matter more than its body,
 * so there a broken body fails only those who read it.
 */
export async function buffer(response: Response, { read }: BodyReader, meter?: Meter) {
  const chunks: Uint8Array[] = [];
  let start = (stream: ReadableStreamDefaultController): void => {
    for (const chunk of chunks.splice(0)) stream.enqueue(chunk);
    stream.close();
  };
  try {
    for (let chunk = await read(); chunk; chunk = await read()) {
      meter?.(chunk);
      chunks.push(chunk);
    }
    meter?.();
  } catch (error) {
    if (response.status < 400) throw error;
    chunks.length = 0;
    start = (stream) => stream.error(error);
  }
  return withBody(response, new ReadableStream({ start }), true);
}
