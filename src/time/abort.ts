import { type OptionalSignal, onAbort, reasonOf } from '../platform/abort.js';

/** Settles as `work` does, or rejects as soon as the signal aborts, even if `work` ignores it. */
export function abortable<T>(work: T | PromiseLike<T>, signal: OptionalSignal): Promise<T> {
  const promise = Promise.resolve(work);
  if (!signal) return promise;
  return new Promise((resolve, reject) => {
    const stop = onAbort(signal, () => reject(reasonOf(signal)));
    promise.then(stop, stop);
    promise.then(resolve, reject);
  });
}
