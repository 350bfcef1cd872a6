import type { OptionalSignal } from '../platform/abort.js';
import { abortable } from '../time/abort.js';

/** Waits for shared work. The work is aborted when the last caller that waits for it is. */
export type Join<T> = (signal: OptionalSignal) => Promise<T>;

/**
 * Work for several callers, started when the first one joins. `onClosed` is called once, as soon
 * as nobody else should join.
 */
export function share<T>(work: (signal: AbortSignal) => Promise<T>, onClosed: () => void): Join<T> {
  const controller = new AbortController();
  let result: Promise<T> | undefined;
  let waiting = 0;
  let open = true;
  const close = (): void => {
    if (open) onClosed();
    open = false;
  };

  return async (signal) => {
    // A listener, not a `catch`: a caller that comes right after the abort must find it closed.
    const leave = (): void => {
      if (--waiting > 0) return;
      close();
      controller.abort(signal?.reason);
    };
    waiting++;
    signal?.addEventListener('abort', leave);
    try {
      result ??= work(controller.signal).finally(close);
      return await abortable(result, signal);
    } finally {
      signal?.removeEventListener('abort', leave);
    }
  };
}
