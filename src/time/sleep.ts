import { check, signalOf } from '../options/check.js';
import { throwIfAborted } from '../platform/abort.js';
import { abortable } from './abort.js';
import { wallClock } from './clock.js';
import { checkDuration } from './duration.js';
import { startTimer, type Timer } from './timer.js';

export interface SleepOptions {
  /** Ends the wait, which then rejects with the signal's reason. */
  signal?: AbortSignal | null | undefined;
}

/** Waits for `ms` milliseconds, however many. */
export async function sleep(ms: number, options: SleepOptions = {}): Promise<void> {
  checkDuration('ms', ms);
  const signal = signalOf(options);
  let timer: Timer | undefined;
  const elapsed = new Promise<void>((resolve) => {
    timer = startTimer(ms, resolve);
  });
  try {
    await abortable(elapsed, signal);
  } finally {
    timer?.stop();
  }
}

// Timers stand still while a laptop sleeps, and the wall clock does not.
const recheckEvery = 60_000;

/** Waits until a `Date` or epoch milliseconds. It looks at the wall clock at least once a minute. */
export async function sleepUntil(date: Date | number, options: SleepOptions = {}): Promise<void> {
  const time = typeof date === 'number' ? date : (date?.getTime?.() ?? date);
  check(Number.isFinite(time), 'date', time, 'a valid Date or epoch milliseconds');
  throwIfAborted(signalOf(options));
  while (wallClock() < time) {
    await sleep(Math.min(Math.max(time - wallClock(), 0), recheckEvery), options);
  }
}
