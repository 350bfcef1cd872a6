import { startTimer, type Timer } from '../time/timer.js';

const tick = 250;
const ticks = 12;

/**
 * Settles as `work` does, or rejects once this tab has been awake for three seconds. It counts
 * short ticks, because one long timer would blame `work` for the time that this tab was frozen.
 */
export function unlessStuck<T>(work: Promise<T>): Promise<T> {
  let timer: Timer;
  return new Promise<T>((resolve, reject) => {
    const wait = (left: number): void => {
      if (left) timer = startTimer(tick, () => wait(left - 1));
      else reject(new Error(`IndexedDB has not answered in ${tick * ticks} ms`));
    };
    wait(ticks);
    work.then(resolve, reject);
  }).finally(() => timer.stop());
}
