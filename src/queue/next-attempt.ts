import type { Backoff } from '../backoff/backoff.js';
import { defaultBackoff } from '../backoff/strategies.js';
import type { FailureReason } from '../retry/events.js';
import type { Failure, Predicate } from '../retry/failure.js';
import { planner, type Wait } from '../retry/plan.js';
import { atLeast, hintOf } from '../retry/server-wait.js';
import { isSignInFailure } from '../retry/sign-in.js';
import { statusOf, transient } from '../retry/transient.js';
import { now } from '../time/clock.js';
import type { Job } from './job.js';
import type { RetryQueueOptions } from './options.js';
import type { StoredJob } from './store.js';

/** An error and its causes. */
function causesOf(error: unknown): unknown[] {
  const chain = new Set([error]);
  for (const link of chain) chain.add(Object(link).cause);
  return [...chain];
}

const refreshFailed = ({ error }: Failure): boolean => causesOf(error).some(isSignInFailure);

/** Whether a failure is about who is signed in, and so says nothing of the job. */
export function needsSignIn(failure: Failure): boolean {
  const statuses = causesOf(failure.error).map((error) => statusOf({ error }));
  return refreshFailed(failure) || (statusOf(failure) ?? statuses.find(Boolean)) === 401;
}

const isWorthRetrying = (failure: Failure): boolean => !statusOf(failure) || transient(failure);

/** A job waits for a sign-in however long that takes, so its backoff must not end. */
function* endless(backoff: Backoff = []): Generator<number> {
  yield* backoff;
  yield* defaultBackoff();
}

/** Fits a wait to the server's hint and to the job's deadline. */
function fitWait(job: Job, planned: Wait, hint: number | undefined, maxRetryAfter: number) {
  const left = job.deadline - now();
  const least = Math.min(hint ?? 0, maxRetryAfter);
  if (job.isLast || left <= 0 || least > left) return 'timeout';
  const hinted = Math.min(atLeast({ delay: 0 }, hint).delay, maxRetryAfter);
  const delay = Math.max(planned.delay, hinted);
  const ordered = hint === undefined ? planned.ordered : Math.max(planned.ordered ?? 0, hinted);
  job.isLast = delay >= left;
  return { delay: Math.min(delay, left), ordered: ordered && Math.min(ordered, left) };
}

/** The wait before a failed job's next attempt, or the reason why it has none. */
export async function planNextAttempt<Item>(
  options: RetryQueueOptions<Item>,
  job: Job,
  { attempts, signInFailures = 0 }: StoredJob,
  thrown: unknown,
  failure: Failure,
): Promise<Wait | FailureReason> {
  const { backoff, retries = Infinity, retryIf, maxRetryAfter = 3_600_000 } = options;
  const review = (failure: Failure, wait: Wait) =>
    fitWait(job, wait, hintOf(failure)?.wait, maxRetryAfter);
  job.plans ??= {};
  if (needsSignIn(failure)) {
    // A failed refresh carries the status of another request, which would mislead `retryIf`.
    const mayWait: Predicate = (failure) => !retryIf || refreshFailed(failure) || retryIf(failure);
    const rules = { backoff: endless(backoff), retries: Infinity, retryIf: mayWait, review };
    job.plans.signIn ??= planner(rules, signInFailures);
    return job.plans.signIn(thrown, failure);
  }
  const rules = { backoff, retries, retryIf: retryIf ?? isWorthRetrying, review };
  job.plans.ordinary ??= planner(rules, attempts - signInFailures);
  return job.plans.ordinary(thrown, failure);
}
