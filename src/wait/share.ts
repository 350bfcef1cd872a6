import {
  abort,
  type OptionalSignal,
  onAbort,
  reasonOf,
  throwIfAborted,
} from '../platform/abort.js';

/** Waits for shared work. The work is aborted when the last caller that waits for it is. */
export type Join<T> = (signal: OptionalSignal) => Promise<T>;

interface Caller<T> {
  resolve(value: T): void;
  reject(error: unknown): void;
}

/**
 * Work for several callers, started when the first one joins. `onClosed` is called once, as soon
 * as nobody else should join. `split` makes a result for each caller that is left, even for none.
 */
export function share<T>(
  work: (signal: AbortSignal) => Promise<T>,
  onClosed: () => void,
  split = (value: T, count: number): T[] => Array(count).fill(value),
): Join<T> {
  const controller = new AbortController();
  const callers = new Set<Caller<T>>();
  let state: 'new' | 'running' | 'closed' = 'new';

  function close(): void {
    if (state !== 'closed') onClosed();
    state = 'closed';
  }

  async function run(): Promise<void> {
    state = 'running';
    try {
      const value = await work(controller.signal).finally(close);
      const values = split(value, callers.size);
      for (const { resolve } of callers) resolve(values.pop() as T);
    } catch (error) {
      close();
      for (const { reject } of callers) reject(error);
    }
    callers.clear();
  }

  return (signal) => {
    let stopListening = (): void => {};
    return new Promise<T>((resolve, reject) => {
      throwIfAborted(signal);
      const caller = { resolve, reject };
      callers.add(caller);
      stopListening = onAbort(signal, () => {
        const reason = reasonOf(signal as AbortSignal);
        reject(reason);
        if (!callers.delete(caller) || callers.size) return;
        // This happens at once, so a caller that comes right after the abort starts afresh.
        close();
        abort(controller, reason);
      });
      if (state === 'new') run();
    }).finally(() => stopListening());
  };
}
