import { type Backoff, checkBackoff, nextDelay } from '../backoff/backoff.js';
import { constantBackoff } from '../backoff/strategies.js';
import { checkBoolean, checkSignal } from '../options/check.js';
import { now } from '../time/clock.js';
import { checkDuration } from '../time/duration.js';

export interface ScheduleOptions {
  /** The time between runs: milliseconds, or a backoff whose end ends the runs. @default 1000 */
  interval?: number | Backoff | undefined;
  /** Whether the first run starts at once, or after one interval. @default true */
  immediate?: boolean | undefined;
  /**
   * Whether the interval runs from the end of a run. With `false` it runs from its start, and
   * missed ticks are skipped. @default true
   */
  sliding?: boolean | undefined;
  /** Ends the runs at once. */
  signal?: AbortSignal | null | undefined;
}

export interface Schedule {
  /** Marks the start of a run, and gives the interval that follows it, if any does. */
  begin(): number | undefined;
  /** The time from now to the next run, if there is one. */
  wait(): number | undefined;
}

// Every timer is a little late. Up to this much is made up for, so that fixed ticks do not drift.
const timerSlack = 10;

export const scheduleOptionNames: readonly string[] = [
  'interval',
  'immediate',
  'sliding',
  'signal',
];

export function createSchedule(options: ScheduleOptions): Schedule {
  const { interval = 1000, immediate = true, sliding = true } = options;
  if (typeof interval === 'object' || typeof interval === 'function') {
    checkBackoff('interval', interval);
  } else checkDuration('interval', interval);
  checkBoolean('immediate', immediate);
  checkBoolean('sliding', sliding);
  checkSignal(options.signal);
  const backoff = typeof interval === 'number' ? constantBackoff(interval) : interval;
  const intervals = backoff[Symbol.iterator]();
  /** When the current run was due. Only a schedule that does not slide counts from it. */
  let tick = now();
  let gap: number | undefined;

  return {
    begin() {
      if (Math.abs(now() - tick) > Math.min(timerSlack, (gap ?? 0) / 10)) tick = now();
      gap = nextDelay(intervals);
      return gap;
    },
    wait() {
      if (sliding || !gap) return gap;
      const time = now();
      tick += gap * Math.max(1, Math.ceil((time - tick) / gap));
      return Math.max(0, tick - time);
    },
  };
}
