import { describeFailure } from '../options/redact.js';
import { throwIfAborted } from '../platform/abort.js';
import { attemptContext } from '../retry/attempt.js';
import { Call } from '../retry/call.js';
import type { FailureReason } from '../retry/events.js';
import { isResponse, unpack } from '../retry/failure.js';
import { waitInfo } from '../retry/plan.js';
import { statusOf } from '../retry/transient.js';
import { abortable } from '../time/abort.js';
import { wallClock } from '../time/clock.js';
import { follow } from '../time/deadline.js';
import type { Backlog } from './backlog.js';
import type { Job } from './job.js';
import { needsSignIn, planNextAttempt } from './next-attempt.js';
import type { JobContext, RetryQueueOptions } from './options.js';
import { keyHeldBy, type QueueConnection, type StoredJob } from './store.js';

/** What it takes to work on one claimed job. */
export interface Turn<Item> {
  process: (item: Item, context: JobContext) => unknown;
  options: RetryQueueOptions<Item>;
  connection: QueueConnection;
  backlog: Backlog;
  job: Job;
  /** Aborts if the claim is lost. Another queue may then have the job, so nothing more is written. */
  lost: AbortSignal | undefined;
}

/** Reports a dead job. It is removed only once `onFailure` has taken it. */
export async function reportDead<Item>(turn: Turn<Item>, dead: StoredJob, error: unknown) {
  const { connection, lost } = turn;
  const { onFailure } = turn.options;
  const { id, attempts } = dead;
  const reason = dead.failure?.reason as FailureReason;
  let isTaken = false;
  if (onFailure) {
    try {
      await abortable(onFailure({ id, item: dead.item as Item, attempts, error, reason }), lost);
      isTaken = true;
    } catch (error) {
      throwIfAborted(lost);
      turn.backlog.ignore(id);
      console.error(`steadfetch: onFailure threw for job ${id}: ${describeFailure({ error })}`);
    }
  } else {
    console.error(
      `steadfetch: job ${id} failed (${reason}) with ${describeFailure(unpack(error))}`,
    );
  }
  throwIfAborted(lost);
  if (isTaken) await connection.remove(id);
  else if (keyHeldBy(dead) !== undefined) await connection.update({ ...dead, reported: true });
}

/** What a store keeps of an error. */
function summarize(error: unknown, status: number | undefined) {
  const { name = 'Error', message = describeFailure(unpack(error)) } = Object(error);
  return { name: `${name}`, message: `${message}`, ...(status && { status }) };
}

/** Stores what follows a failed attempt. Gives true if the job is to have another. */
async function handleFailure<Item>(
  turn: Turn<Item>,
  stored: StoredJob,
  call: Call,
  thrown: unknown,
): Promise<boolean> {
  const { options, connection, backlog, job } = turn;
  const failure = call.recordFailure(thrown);
  const wait = await planNextAttempt(options, job, stored, thrown, failure).catch((error) => {
    // A broken `retryIf` or backoff must not lose the job, so it goes to `onFailure`.
    call.recordFailure(error);
    return 'permanent' as const;
  });
  throwIfAborted(turn.lost);
  const { attempt: attempts, lastError: error } = call;
  const failed = { ...stored, attempts };

  if (typeof wait === 'string') {
    failed.failure = { reason: wait, error: summarize(error, statusOf(failure)) };
    await connection.update(failed);
    backlog.changed();
    call.giveUp(wait);
    call.fail(error);
    await reportDead(turn, failed, error);
    return false;
  }

  if (needsSignIn(failure)) failed.signInFailures = (stored.signInFailures ?? 0) + 1;
  const start = backlog.time();
  job.due = start + wait.delay;
  await connection.update({ ...failed, dueAt: wallClock() + wait.delay });
  job.attempts = attempts;
  const skip = (): void => {
    if (job.attempts === attempts) backlog.hasten(job, start + (wait.ordered ?? 0));
  };
  call.emit({ type: 'retry', ...unpack(error), ...waitInfo(wait), skip });
  return true;
}

/** Makes one attempt at a claimed job. Gives true if it is to have another, at `job.due`. */
export async function attempt<Item>(turn: Turn<Item>, stored: StoredJob): Promise<boolean> {
  const { options, job, lost } = turn;
  const { id } = job;
  const signal = lost ? follow(options.signal, lost) : options.signal;
  const call = new Call(options, job.start, stored.attempts);
  call.label({ id });
  try {
    call.beginAttempt(signal);
    const context = Object.assign(attemptContext(call.attempt, signal), { id });
    const result = await abortable(turn.process(stored.item as Item, context), lost);
    // Fetch resolves with a 503, and taking that for success would lose the write.
    if (isResponse(result) && result.status >= 400) throw result;
  } catch (thrown) {
    return signal?.aborted || handleFailure(turn, stored, call, thrown);
  }
  throwIfAborted(lost);
  await turn.connection.remove(id);
  call.end({ type: 'success' });
  return false;
}
