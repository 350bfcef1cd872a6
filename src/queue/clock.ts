import { now, wallClock } from '../time/clock.js';

// The two clocks drift a little against each other, which must not count as sleep.
const shortestSleep = 1000;

/**
 * Gives a clock for due times. It never runs backwards, and unlike the monotonic clock it includes
 * the time that a laptop has slept, which only the wall clock shows.
 */
export function dueClock(): () => number {
  let slept = 0;
  let lastLead = wallClock() - now();
  return () => {
    const time = now();
    const lead = wallClock() - time;
    if (lead - lastLead > shortestSleep) slept += lead - lastLead;
    lastLead = lead;
    return time + slept;
  };
}
