import { startTimer, type Timer } from '../time/timer.js';

// A process that was blocked runs its timers before it reads its sockets. The time is counted in
// slices, so that our own stall uses up one of them and is not blamed on Redis.
const slices = 4;

/** Settles as `work` does, or with `undefined` after `ms`. `work` is told whether that has passed. */
export function unlessSilent<T>(
  ms: number,
  work: (abandoned: () => boolean) => Promise<T>,
): Promise<T | undefined> {
  let left = slices;
  let timer: Timer | undefined;
  return new Promise<T | undefined>((resolve, reject) => {
    const arm = (): void => {
      timer = startTimer(ms / slices, () => (--left ? arm() : resolve(undefined)));
    };
    arm();
    work(() => !left).then(resolve, reject);
  }).finally(() => timer?.stop());
}
