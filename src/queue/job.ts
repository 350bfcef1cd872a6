import { describeFailure } from '../options/redact.js';
import { attemptContext } from '../retry/attempt.js';
import { Call } from '../retry/call.js';
import type { FailureReason } from '../retry/events.js';
import { type Failure, isResponse, unpack } from '../retry/failure.js';
import { beginAttempt } from '../retry/loop.js';
import { type Planner, planner, recordFailure, type Wait, waitInfo } from '../retry/plan.js';
import { atLeast, hintOf } from '../retry/server-wait.js';
import { statusOf, transient } from '../retry/transient.js';
import { now, wallClock } from '../time/clock.js';
import type { JobContext, RetryQueueOptions } from './options.js';
import type { QueueConnection, StoredJob } from './store.js';

/** A stored job as one queue knows it. Its times are monotonic, so a change of clock moves none. */
export interface Job {
  id: string;
  /** As last read or written. Unset for a job that we have only heard of. */
  attempts?: number;
  start: number;
  due: number;
  deadline: number;
  plan?: Planner | undefined;
  /** Set once the wait has been cut short for the final attempt. */
  isLast?: boolean;
}

/** Jobs that are read together must share one `offset`, or its jitter would change their order. */
export function toJob(stored: StoredJob, offset: number = now() - wallClock()): Job {
  return {
    id: stored.id,
    attempts: stored.attempts,
    start: stored.addedAt + offset,
    due: stored.dueAt + offset,
    deadline: stored.giveUpAt + offset,
    plan: undefined,
  };
}

const worthRetrying = (failure: Failure): boolean => !statusOf(failure) || transient(failure);

function review(job: Job, failure: Failure, planned: Wait): Wait | FailureReason {
  const hint = hintOf(failure);
  const { delay, ordered } = atLeast(planned, hint);
  const left = job.deadline - now();
  if (job.isLast || left <= 0 || (hint ?? 0) > left) return 'timeout';
  job.isLast = delay >= left;
  return { delay: Math.min(delay, left), ordered: ordered && Math.min(ordered, left) };
}

export interface Worker<Item> {
  process: (item: Item, context: JobContext) => unknown;
  options: RetryQueueOptions<Item>;
  connection: QueueConnection;
  /** Brings a waiting job's next attempt forward. */
  hasten(job: Job, due: number): void;
}

/** Hands a dead job to `onFailure`, and only then removes it. */
async function bury<Item>(worker: Worker<Item>, stored: StoredJob, error: unknown): Promise<void> {
  const { id, attempts, failure } = stored;
  const { onFailure } = worker.options;
  if (!onFailure || !failure) return;
  try {
    await onFailure({ id, item: stored.item as Item, attempts, error, reason: failure.reason });
  } catch (error) {
    console.error(`steadfetch: onFailure threw for job ${id}: ${describeFailure({ error })}`);
    return;
  }
  await worker.connection.remove(id);
}

async function attempt<Item>(worker: Worker<Item>, job: Job, stored: StoredJob): Promise<boolean> {
  const { options, connection } = worker;
  const { signal, retryIf = worthRetrying, retries = Infinity } = options;
  const { id } = job;
  const call = new Call(options, job.start);
  call.attempt = stored.attempts;
  call.labels = { id };
  let thrown: unknown;
  let succeeded = false;
  try {
    beginAttempt(call, signal);
    const context = Object.assign(attemptContext(call.attempt, signal), { id });
    const result = await worker.process(stored.item as Item, context);
    // Fetch resolves with a 503, and taking that for success would lose the write.
    if (isResponse(result) && result.status >= 400) throw result;
    succeeded = true;
  } catch (error) {
    thrown = error;
  }
  if (succeeded) {
    await connection.remove(id);
    call.end({ type: 'success' });
    return false;
  }
  if (signal?.aborted) return true;

  const failure = recordFailure(call, thrown);
  const rules = { backoff: options.backoff, retries, retryIf, review: review.bind(null, job) };
  job.plan ??= planner(rules, stored.attempts);
  const wait = await job.plan(thrown, failure).catch((error: unknown) => {
    // A broken `retryIf` or backoff must not lose the job: it goes to `onFailure`.
    call.lastError = error;
    return 'permanent' as const;
  });
  const attempts = call.attempt;

  if (typeof wait !== 'string') {
    const start = now();
    job.due = start + wait.delay;
    await connection.update({ ...stored, attempts, dueAt: wallClock() + wait.delay });
    job.attempts = attempts;
    const skip = (): void => {
      if (job.attempts === attempts) worker.hasten(job, start + (wait.ordered ?? 0));
    };
    call.emit({ type: 'retry', ...unpack(call.lastError), ...waitInfo(wait), skip });
    return true;
  }

  const error = call.lastError;
  const cause = describeFailure(unpack(error));
  const { name = 'Error', message = cause } = Object(error);
  const status = statusOf(failure);
  const summary = { name: `${name}`, message: `${message}`, ...(status && { status }) };
  const dead = { ...stored, attempts, failure: { reason: wait, error: summary } };
  await connection.update(dead);
  call.reason = wait;
  call.fail(error);
  if (!options.onFailure) console.error(`steadfetch: job ${id} failed (${wait}) with ${cause}`);
  await bury(worker, dead, error);
  return false;
}

/** Gives a claimed job its turn. True if it is to have another, at `job.due`. */
export async function work<Item>(
  worker: Worker<Item>,
  job: Job,
  stored: StoredJob | undefined,
): Promise<boolean> {
  if (!stored) return false;
  if (stored.failure) {
    await bury(worker, stored, Object.assign(new Error(), stored.failure.error));
    return false;
  }
  if (stored.attempts !== job.attempts) {
    // Another queue has added it or tried it since we looked.
    Object.assign(job, toJob(stored));
    if (job.due > now()) return true;
  }
  return attempt(worker, job, stored);
}
