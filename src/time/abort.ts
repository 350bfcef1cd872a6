/** A signal as callers may give it. */
export type OptionalSignal = AbortSignal | null | undefined;

/** Settles as `work` does, or rejects as soon as the signal aborts, even if `work` ignores it. */
export function abortable<T>(work: T | PromiseLike<T>, signal: OptionalSignal): Promise<T> {
  const promise = Promise.resolve(work);
  if (!signal) return promise;
  return new Promise((resolve, reject) => {
    const settle =
      <Value>(end: (value: Value) => void) =>
      (value: Value): void => {
        signal.removeEventListener('abort', abort);
        end(value);
      };
    const abort = (): void => settle(reject)(signal.reason);
    promise.then(settle(resolve), settle(reject));
    if (signal.aborted) abort();
    else signal.addEventListener('abort', abort);
  });
}
