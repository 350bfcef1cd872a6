import { waitHint } from '../headers/wait-hint.js';
import { checkCallback, checkFunction, checkKeys } from '../options/check.js';
import { throwIfAborted } from '../platform/abort.js';
import type { AttemptContext } from '../retry/attempt.js';
import { notify } from '../retry/events.js';
import { isResponse, type Predicate, unpack } from '../retry/failure.js';
import { unwrap, Verdict } from '../retry/verdict.js';
import { abortable } from '../time/abort.js';
import { now } from '../time/clock.js';
import { checkDuration } from '../time/duration.js';
import { TimeoutError } from '../time/timeout-error.js';
import { createSchedule, type ScheduleOptions, scheduleOptionNames } from './schedule.js';
import { scheduledRuns } from './scheduled-runs.js';
import { readTicks } from './ticks.js';

/** What `poll` passes to each check. */
export interface PollContext extends AttemptContext {
  /** The interval that follows this check. `undefined` on the last check, and with `ticks`. */
  readonly nextDelay: number | undefined;
}

/** The options of `poll`. */
export interface PollOptions<T> extends ScheduleOptions {
  /** Whether a value is the one that we wait for. @default any truthy value */
  until?: ((value: T) => unknown) | undefined;
  /**
   * Ends the waiting, though not a check in progress: the last wait is cut short for one final
   * check. For a hard stop, pass a `timeoutSignal`. @default Infinity
   */
  giveUpAfter?: number | undefined;
  /** Whether to go on after a check has thrown. @default never */
  retryIf?: Predicate | undefined;
  /** Stands in for the interval: a check for each tick, and one more when the ticks end. */
  ticks?: AsyncIterable<unknown> | undefined;
}

type Truthy<T> = Exclude<T, false | 0 | '' | null | undefined>;

/**
 * Checks until `until` accepts the value, and resolves with it. It gives up with a `TimeoutError`.
 * Where the value is a `Response` with `Retry-After`, it waits at least that long.
 *
 * @example
 * const job = await poll(({ signal }) => api.get('jobs/1', { signal }).json<Job>(), {
 *   until: (job) => job.done,
 *   giveUpAfter: 60_000,
 * });
 */
export function poll<T>(
  check: (context: PollContext) => T | PromiseLike<T>,
  options?: PollOptions<T> & { until?: undefined },
): Promise<Truthy<T>>;
export function poll<T>(
  check: (context: PollContext) => T | PromiseLike<T>,
  options: PollOptions<T>,
): Promise<T>;
export async function poll<T>(
  check: (context: PollContext) => T | PromiseLike<T>,
  options: PollOptions<T> = {},
): Promise<T> {
  const { until = Boolean, giveUpAfter = Infinity, immediate = true, retryIf, signal } = options;
  checkFunction('check', check);
  checkKeys('poll', options, [...scheduleOptionNames, 'until', 'giveUpAfter', 'retryIf', 'ticks']);
  checkCallback('until', until);
  checkCallback('retryIf', retryIf);
  checkDuration('giveUpAfter', giveUpAfter);
  const schedule = createSchedule(options);
  const ticks = options.ticks === undefined ? undefined : readTicks(options.ticks);
  const start = now();
  const left = (): number => Math.max(0, start + giveUpAfter - now());
  let checks = 0;
  let isLast = false;
  let lastError: unknown;
  let serverWait = 0;
  /** The `after` of a `retryable` that the last check threw. It replaces one interval. */
  let requestedDelay: number | undefined;

  function wait(): number | undefined {
    const planned = ticks ? 0 : schedule.wait();
    if (planned === undefined || (checks && (isLast || !left()))) return undefined;
    // Not even the final check may come earlier than the server asked.
    if (serverWait > left()) return undefined;
    const delay = Math.max(requestedDelay ?? planned, serverWait);
    isLast = delay >= left();
    return Math.min(delay, left());
  }

  /** Gives the accepted value in an array, or notes what the next wait must respect. */
  async function checkOnce(context: PollContext): Promise<[T] | undefined> {
    let response: unknown;
    requestedDelay = undefined;
    try {
      const value = await check(context);
      if (await until(value)) return [value];
      response = value;
      if (isResponse(value)) notify(() => value.body?.cancel());
    } catch (thrown) {
      throwIfAborted(signal);
      lastError = unwrap(thrown);
      const failure = { ...unpack(lastError), attempt: checks, elapsed: now() - start };
      if (!(thrown instanceof Verdict ? thrown.retry : await retryIf?.(failure))) throw lastError;
      if (thrown instanceof Verdict) requestedDelay = thrown.after;
      response = failure.response;
    }
    serverWait = (isResponse(response) && waitHint(response)) || 0;
    return undefined;
  }

  try {
    const runs = scheduledRuns({ ...schedule, wait }, { signal, immediate: immediate || !!ticks });
    for await (const [context, interval] of runs) {
      if (ticks && !isLast && (checks || !immediate)) isLast = !(await ticks.next(left(), signal));
      throwIfAborted(signal);
      checks++;
      const ends = ticks || isLast || interval === undefined || !left();
      const nextDelay = ends ? undefined : Math.min(interval, left());
      const accepted = await abortable(checkOnce(Object.assign(context, { nextDelay })), signal);
      if (accepted) return accepted[0];
    }
  } finally {
    ticks?.close();
  }
  const isOutOfTime = serverWait > left() || !left() || (isLast && !ticks);
  const advice = isOutOfTime
    ? 'raise `giveUpAfter` to wait longer'
    : `its \`${ticks ? 'ticks' : 'interval'}\` came to an end`;
  const message = `Gave up after ${checks} checks in ${Math.round(now() - start)} ms; ${advice}`;
  throw new TimeoutError(message, 'total', { cause: lastError });
}
