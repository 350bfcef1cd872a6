import { startTimer } from '../time/timer.js';

// A step takes a few milliseconds, so a holder that takes this long is probably frozen.
const patience = 200;

/** Resolves with a lock's `release`. Its holder is not told when it is stolen. */
function acquire(name: string, options: LockOptions): Promise<() => void> {
  return new Promise((resolve, reject) => {
    const hold = () => new Promise<void>((release) => resolve(release));
    navigator.locks.request(name, options, hold).catch(reject);
  });
}

/**
 * Runs `work` under a Web Lock, which is stolen if it is not free soon. The lock makes tabs take
 * turns, but it does not exclude them: `work` must be safe when it is robbed.
 */
export async function borrowLock<T>(name: string, work: () => Promise<T>): Promise<T> {
  const controller = new AbortController();
  const timer = startTimer(patience, () => controller.abort());
  const release = await acquire(name, { signal: controller.signal })
    .catch((error: unknown) => {
      if (!controller.signal.aborted) throw error;
      return acquire(name, { steal: true });
    })
    .finally(timer.stop);
  return work().finally(release);
}
