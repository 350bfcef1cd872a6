import { checkCallback, checkFunction, checkKeys } from '../options/check.js';
import { throwIfAborted } from '../platform/abort.js';
import type { AttemptContext } from '../retry/attempt.js';
import { unwrap } from '../retry/verdict.js';
import { abortable } from '../time/abort.js';
import { createSchedule, type ScheduleOptions, scheduleOptionNames } from './schedule.js';
import { scheduledRuns } from './scheduled-runs.js';

/** The options of `repeat`. */
export interface RepeatOptions extends ScheduleOptions {
  /** Gets what a run throws, and is awaited. Without it, a throw rejects `repeat`. */
  onError?: ((error: unknown) => unknown) | undefined;
}

/**
 * Runs a task again and again, never two at once, until the signal aborts. Then it resolves.
 *
 * @example
 * await repeat(({ signal }) => refresh(signal), { interval: 30_000, signal, onError: report });
 */
export async function repeat(
  task: (context: AttemptContext) => unknown,
  options: RepeatOptions = {},
): Promise<void> {
  const { onError, signal } = options;
  checkFunction('task', task);
  checkKeys('repeat', options, [...scheduleOptionNames, 'onError']);
  checkCallback('onError', onError);
  const schedule = createSchedule(options);
  try {
    for await (const [context] of scheduledRuns(schedule, options)) {
      try {
        throwIfAborted(signal);
        await abortable(task(context), signal);
      } catch (error) {
        if (!onError || signal?.aborted) throw error;
        await abortable(onError(unwrap(error)), signal);
      }
    }
  } catch (error) {
    if (!signal?.aborted) throw unwrap(error);
  }
}
