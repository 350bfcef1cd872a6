import { type Backoff, checkBackoff } from '../backoff/backoff.js';
import { check, checkCallback, checkCount, checkKeys, checkSignal } from '../options/check.js';
import { checkTimeout } from '../time/duration.js';
import type { RetryBudget } from './budget.js';
import type { CallOptions } from './call.js';
import type { Failure, Predicate } from './failure.js';

/** A failure that is about to be retried, with the wait before the next attempt. */
export interface RetryInfo extends Failure {
  delay: number;
  source: 'backoff' | 'server';
}

/** Whether, how often and how soon to try again. */
export interface RetrySettings {
  /** The delays between attempts. @default exponentialBackoff() */
  backoff?: Backoff | undefined;
  /** Attempts after the first; `Infinity` is allowed. @default 3, or an array backoff's length */
  retries?: number | undefined;
  /** Whether a failure is worth retrying. @default every error; `transient` in an HTTP call */
  retryIf?: Predicate | undefined;
  /** Awaited before each wait. If it throws, the call ends with that error. */
  onRetry?: ((info: RetryInfo) => unknown) | undefined;
  /** A `retryBudget()`, shared between calls. */
  budget?: RetryBudget | undefined;
}

/** The options of `retry`, `retrySettled` and `attempts`. */
export interface RetryOptions extends RetrySettings, CallOptions {
  /** Bounds each attempt. `false` for none. @default false */
  timeout?: number | false | undefined;
}

/** The keys of `RetryOptions`. */
export const retryOptionNames: readonly string[] = [
  'backoff',
  'retries',
  'retryIf',
  'onRetry',
  'budget',
  'timeout',
  'totalTimeout',
  'signal',
  'onEvent',
  'name',
];

export function checkRetryOptions(options: RetryOptions): void {
  const { backoff, retries, retryIf, onRetry, onEvent, budget } = options;
  if (backoff !== undefined) checkBackoff('backoff', backoff);
  if (retries !== undefined) checkCount('retries', retries, 0);
  check(budget === undefined || budget?.tryRetry, 'budget', budget, 'a retryBudget()');
  checkCallback('retryIf', retryIf);
  checkCallback('onRetry', onRetry);
  checkCallback('onEvent', onEvent);
  checkTimeout('timeout', options.timeout);
  // A call with no time left is no mistake: it times out at once.
  if (options.totalTimeout !== 0) checkTimeout('totalTimeout', options.totalTimeout);
  checkSignal(options.signal);
}

/** Checks the options, and gives them as they are now. A spread would miss those that are inherited. */
export function readRetryOptions(owner: string, options: RetryOptions): RetryOptions {
  checkKeys(owner, options, retryOptionNames);
  checkRetryOptions(options);
  const { backoff, retries, retryIf, budget, timeout, totalTimeout, signal, onEvent, name } =
    options;
  const onRetry = options.onRetry?.bind(options);
  return {
    backoff,
    retries,
    retryIf,
    onRetry,
    budget,
    timeout,
    totalTimeout,
    signal,
    onEvent,
    name,
  };
}
