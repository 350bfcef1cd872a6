import { checkFunction } from '../options/check.js';
import { abortable } from '../time/abort.js';
import { startDeadline } from '../time/deadline.js';
import { isSet } from '../time/timeout.js';
import { timeoutError } from '../time/timeout-error.js';
import { type AttemptContext, attemptContext } from './attempt.js';
import { Call } from './call.js';
import type { FailureReason } from './events.js';
import { loop } from './loop.js';
import { type RetryOptions, readRetryOptions } from './settings.js';

type Operation<T> = (context: AttemptContext) => T | PromiseLike<T>;

async function withTimeout<T>(call: Call, fn: Operation<T>, timeout: number): Promise<T> {
  const { signal, stop } = startDeadline(timeout, call.signal, () =>
    timeoutError('timeout', timeout, 'attempt', call.lastError),
  );
  try {
    return await abortable(fn({ attempt: call.attempt, signal }), signal);
  } finally {
    stop();
  }
}

function run<T>(call: Call, fn: Operation<T>, options: RetryOptions): Promise<T> {
  const { timeout } = options;
  const { signal } = call;
  const attempt = () =>
    isSet(timeout) ? withTimeout(call, fn, timeout) : fn(attemptContext(call.attempt, signal));
  options.budget?.recordCall();
  return loop(call, { attempt, rules: options }, signal);
}

/** Ends the call with its work, or at once with its signal. */
export function conclude<T>(call: Call, work: T | PromiseLike<T>): Promise<T> {
  return abortable(work, call.signal).then(
    (value) => {
      call.deadline?.stop();
      call.end({ type: 'success' });
      return value;
    },
    (error: unknown) => {
      call.fail(error);
      throw error;
    },
  );
}

/**
 * Calls `fn` until it succeeds. Resolves with its value, or rejects with its last error. By default
 * every error is retried, 3 times, with `exponentialBackoff()` and no timeout.
 *
 * @example
 * await retry(({ signal }) => connect(signal), { retries: 5, totalTimeout: 10_000 });
 */
export function retry<T>(
  fn: (context: AttemptContext) => T | PromiseLike<T>,
  options: RetryOptions = {},
): Promise<T> {
  try {
    checkFunction('fn', fn);
    const own = readRetryOptions('retry', options);
    const call = new Call(own);
    return conclude(call, run(call, fn, own));
  } catch (error) {
    return Promise.reject(error);
  }
}

/** How a `retrySettled` call ended. */
export type RetryResult<T> = {
  /** The operation's own last error, also after an abort, a timeout or a late success. */
  lastError: unknown;
  attempts: number;
  elapsed: number;
} & (
  | { ok: true; value: T; reason: 'succeeded' }
  | { ok: false; error: unknown; reason: FailureReason }
);

/** Like `retry`, but it reports a failure in its result. It rejects only for bad options. */
export async function retrySettled<T>(
  fn: (context: AttemptContext) => T | PromiseLike<T>,
  options: RetryOptions = {},
): Promise<RetryResult<T>> {
  checkFunction('fn', fn);
  const own = readRetryOptions('retry', options);
  const call = new Call(own);
  const outcome = await conclude(call, run(call, fn, own)).then(
    (value) => ({ ok: true, value, reason: 'succeeded' }) as const,
    (error: unknown) => ({ ok: false, error, reason: call.failureReason }) as const,
  );
  return { ...outcome, lastError: call.lastError, attempts: call.attempt, elapsed: call.elapsed };
}
