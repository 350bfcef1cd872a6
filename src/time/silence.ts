import { startTimer, type Timer } from './timer.js';

/**
 * Settles as `work` does, or with `undefined` after `ms`.
 * The time is counted in `slices`: a blocked process or a frozen tab runs its timers before it
 * hears any answer, and so uses up one slice where it would blame `work` for the whole stall.
 */
export function unlessSilent<T>(
  ms: number,
  slices: number,
  work: () => Promise<T>,
): Promise<T | undefined> {
  let left = slices;
  let timer: Timer | undefined;
  return new Promise<T | undefined>((resolve, reject) => {
    const arm = (): void => {
      timer = startTimer(ms / slices, () => (--left ? arm() : resolve(undefined)));
    };
    arm();
    work().then(resolve, reject);
  }).finally(() => timer?.stop());
}
