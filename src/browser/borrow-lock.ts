import { onNavigation } from '../platform/page-lifecycle.js';
import { startTimer } from '../time/timer.js';

// A step takes a few milliseconds, so a holder that takes this long is probably frozen.
const stealAfter = 200;

/**
 * Gives a function that runs one piece of work at a time under the Web Lock `name`, which it steals
 * if it is not free soon. The lock makes tabs take turns, but it does not exclude them: the work
 * must stay safe when another tab steals the lock from it.
 *
 * A page that holds or awaits a lock cannot enter the back/forward cache. So a page that is left
 * gives the lock up, and its work waits for its return.
 */
export function lockBorrower(name: string): <T>(work: () => Promise<T>) => Promise<T> {
  let isListening = false;
  /** While the page is away, this resolves at its return. */
  let returned: Promise<void> | undefined;
  let onReturn = (): void => {};
  /** Withdraws the request, or releases the lock. */
  let letGo = (): void => {};

  function onLeave(): void {
    returned ??= new Promise((resolve) => {
      onReturn = () => {
        returned = undefined;
        resolve();
      };
    });
    letGo();
  }

  /** Says whether the lock was granted. Its holder is not told when it is stolen. */
  function request(steal: boolean): Promise<boolean> {
    const controller = new AbortController();
    const { signal } = controller;
    letGo = () => controller.abort();
    const timer = steal ? undefined : startTimer(stealAfter, () => controller.abort());
    return new Promise<boolean>((resolve, reject) => {
      const hold = () =>
        new Promise<void>((release) => {
          if (signal.aborted) release();
          else letGo = release;
          resolve(!signal.aborted);
        });
      navigator.locks
        .request(name, steal ? { steal } : { signal }, hold)
        .catch((error: unknown) => (signal.aborted ? resolve(false) : reject(error)));
    }).finally(timer?.stop);
  }

  return async (work) => {
    if (!isListening) onNavigation(onLeave, () => onReturn());
    isListening = true;
    let steal = false;
    for (;;) {
      while (returned) await returned;
      if (await request(steal)) return work().finally(letGo);
      steal = !returned;
    }
  };
}
