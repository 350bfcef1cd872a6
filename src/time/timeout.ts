import { now } from './clock.js';
import { startTimer, type Timer } from './timer.js';

/** Whether a timeout setting calls for a timer. */
export const isSet = (ms: number | false | undefined): ms is number =>
  typeof ms === 'number' && ms < Infinity;

/**
 * A timer that gives up on an answer. A blocked thread runs its timers before it hears what came
 * meanwhile, so a timer that fires late first leaves a moment for that.
 */
export function startTimeout(ms: number, expire: () => void): Timer {
  const dueAt = now() + ms;
  let grace: Timer | undefined;
  const timer = startTimer(ms, () => {
    const late = now() - dueAt;
    if (late < 5) expire();
    else grace = startTimer(Math.min(late + 20, 250), expire);
  });
  return { unref: timer.unref, stop: () => (grace ?? timer).stop() };
}
