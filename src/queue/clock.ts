import { now, wallClock } from '../time/clock.js';

// The two clocks drift a little against each other, which must not count as sleep.
const shortestSleep = 1000;

/**
 * Gives a clock for due times. It never runs backwards, and unlike the monotonic clock it includes
 * the time that a laptop has slept, which only the wall clock shows.
 */
export function schedulerClock(): () => number {
  let slept = 0;
  let lastOffset = wallClock() - now();
  return () => {
    const time = now();
    const offset = wallClock() - time;
    if (offset - lastOffset > shortestSleep) slept += offset - lastOffset;
    lastOffset = offset;
    return time + slept;
  };
}

/**
 * One moment on each clock, for converting stored times. Jobs that are read together share one,
 * since the clocks tick unevenly and separate readings could change the jobs' order.
 */
export interface Moment {
  wall: number;
  monotonic: number;
  scheduler: number;
}

export const momentAt = (scheduler: number): Moment => ({
  wall: wallClock(),
  monotonic: now(),
  scheduler,
});
