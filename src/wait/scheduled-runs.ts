import type { AttemptContext } from '../retry/attempt.js';
import { attempts } from '../retry/attempts.js';
import { sleep } from '../time/sleep.js';
import type { Schedule, ScheduleOptions } from './schedule.js';

/**
 * Runs the retry loop on a schedule. It yields each run's context and the interval that follows
 * that run, and ends when `wait` gives `undefined`.
 */
export async function* scheduledRuns(
  { begin, wait }: Schedule,
  { immediate = true, signal }: ScheduleOptions,
): AsyncGenerator<[AttemptContext, number | undefined]> {
  if (!immediate) {
    begin();
    const delay = wait();
    if (delay === undefined) return;
    await sleep(delay, { signal });
  }
  const backoff = {
    *[Symbol.iterator]() {
      for (let delay = wait(); delay !== undefined; delay = wait()) yield delay;
    },
  };
  for await (const context of attempts({ backoff, retries: Infinity, signal }))
    yield [context, begin()];
}
