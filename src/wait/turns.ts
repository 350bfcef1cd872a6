import type { AttemptContext } from '../retry/attempt.js';
import { attempts } from '../retry/attempts.js';
import { sleep } from '../time/sleep.js';
import type { Schedule, ScheduleOptions } from './schedule.js';

/** The retry core's turns on a schedule. `wait` is asked after each, and `undefined` ends them. */
export async function* turns(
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
  for await (const turn of attempts({ backoff, retries: Infinity, signal })) yield [turn, begin()];
}
