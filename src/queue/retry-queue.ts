import { check, checkCallback, checkCount, checkFunction, checkKeys } from '../options/check.js';
import { describeFailure } from '../options/redact.js';
import { uuid } from '../platform/random.js';
import { checkRetryOptions } from '../retry/settings.js';
import { abortable } from '../time/abort.js';
import { now, wallClock } from '../time/clock.js';
import { checkDuration } from '../time/duration.js';
import { type Job, toJob, type Worker, work } from './job.js';
import {
  type AddOptions,
  type JobContext,
  queueOptionNames,
  type RetryQueueOptions,
} from './options.js';
import { scheduler } from './scheduler.js';
import { memoryConnection } from './store.js';

/** What `retryQueue` gives. */
export interface RetryQueue<Item> {
  /** Resolves with the job's id once it is stored. Rejects if the queue is full or closed. */
  add(item: Item, options?: AddOptions): Promise<string>;
  /** The number of jobs that wait or run, in every tab that shares the store. */
  size(): Promise<number>;
  /** Resolves when no job waits or runs. Rejects if the queue closes first. */
  drained(): Promise<void>;
  /** Lets the running jobs finish, and leaves the rest stored. */
  close(): Promise<void>;
}

// How long a job rests after its store has failed.
const storeRest = 5000;

function report(error: unknown): void {
  console.error(`steadfetch: the queue's store failed with ${describeFailure({ error })}`);
}

/**
 * Runs background jobs, the earliest due first, and retries each until it succeeds or dies.
 *
 * @example
 * const outbox = retryQueue((note: Note, { id, signal }) =>
 *   api.post('notes', { json: note, headers: { 'Idempotency-Key': id }, signal }),
 * );
 * await outbox.add({ text: 'Hello' });
 */
export function retryQueue<Item>(
  process: (item: Item, context: JobContext) => unknown,
  options: RetryQueueOptions<Item> = {},
): RetryQueue<Item> {
  const { concurrency = 4, maxSize = 100_000, store, onFailure, signal } = options;
  checkFunction('process', process);
  checkKeys('retryQueue', options, queueOptionNames);
  checkRetryOptions(options);
  checkCallback('onFailure', onFailure);
  checkCount('concurrency', concurrency, 1);
  checkCount('maxSize', maxSize, 1);
  check(store === undefined || store?.open, 'store', store, 'like indexedDbQueueStore(name)');

  const jobs = new Map<string, Job>();
  /** The jobs that have their turn, and whether there has been news of them since it began. */
  const busy = new Map<Job, boolean>();
  const adding = new Set<Promise<void>>();
  const watchers: { resolve(): void; reject(error: unknown): void }[] = [];
  const turns = scheduler(concurrency, takeTurn);
  let closing: Promise<void> | undefined;
  let sizeAtClose: number | undefined;

  const ready = open();
  ready.catch(report);
  if (signal?.aborted) close();
  else signal?.addEventListener('abort', close);

  async function open(): Promise<Worker<Item>> {
    const connection = await (store ? store.open(onChange) : memoryConnection());
    try {
      const all = await connection.list();
      const offset = now() - wallClock();
      for (const stored of all) {
        if (!jobs.has(stored.id) && (!stored.failure || onFailure)) track(toJob(stored, offset));
      }
    } catch (error) {
      connection.close();
      throw error;
    }
    return { process, options, connection, hasten };
  }

  function track(job: Job): void {
    jobs.set(job.id, job);
    turns.set(job, job.due);
  }

  function hasten(job: Job, due: number): void {
    if (due >= job.due || !jobs.has(job.id)) return;
    job.due = due;
    job.isLast = false;
    if (!busy.has(job)) track(job);
  }

  function onChange(id: string): void {
    const job = jobs.get(id);
    if (!job) track({ id, start: now(), due: now(), deadline: Infinity });
    else if (busy.has(job)) busy.set(job, true);
    else track(job);
  }

  async function takeTurn(job: Job): Promise<void> {
    busy.set(job, false);
    let again = true;
    let claimed = true;
    try {
      const worker = await ready;
      claimed = await worker.connection.claim(job.id, async () => {
        const stored = await worker.connection.get(job.id);
        if (!closing) again = await work(worker, job, stored);
      });
    } catch (error) {
      report(error);
      job.due = Math.max(job.due, now() + storeRest);
      job.plan = undefined;
    }
    const news = busy.get(job);
    busy.delete(job);
    // A job that another queue holds comes back through `onChange`.
    if (!again) jobs.delete(job.id);
    else if (claimed || news) track(job);
    settleWatchers();
  }

  function settleWatchers(): void {
    if (jobs.size || adding.size) return;
    for (const { resolve } of watchers.splice(0)) resolve();
  }

  const closedError = (): unknown =>
    signal?.aborted ? signal.reason : new Error('The queue is closed');

  function close(): Promise<void> {
    closing ??= (async () => {
      const stopped = turns.stop();
      const worker = await ready.catch(() => undefined);
      await Promise.allSettled([stopped, ...adding]);
      signal?.removeEventListener('abort', close);
      sizeAtClose = await worker?.connection.count().catch(() => jobs.size);
      worker?.connection.close();
      for (const { reject } of watchers.splice(0)) reject(closedError());
    })();
    return closing;
  }

  return {
    async add(item, timing = {}) {
      checkKeys('add', timing, ['delay', 'giveUpAfter']);
      const { delay = 0, giveUpAfter = Infinity } = timing;
      checkDuration('delay', delay);
      checkDuration('giveUpAfter', giveUpAfter);
      if (closing) throw closedError();
      const addedAt = wallClock();
      const dueAt = addedAt + Math.min(delay, giveUpAfter);
      const id = uuid();
      const stored = { id, item, attempts: 0, addedAt, dueAt, giveUpAt: addedAt + giveUpAfter };
      // Straight from the monotonic clock, so that jobs with equal delays keep their order.
      const job = { ...toJob(stored), due: now() + Math.min(delay, giveUpAfter) };
      const { connection } = await ready;
      if (jobs.size + adding.size >= maxSize) {
        throw new RangeError(
          `The queue is full with ${maxSize} jobs; raise \`maxSize\` or add later`,
        );
      }
      const write = connection.add(stored);
      adding.add(write);
      try {
        await write;
        track(job);
      } finally {
        adding.delete(write);
        settleWatchers();
      }
      return id;
    },
    async size() {
      const { connection } = await ready;
      return sizeAtClose ?? connection.count();
    },
    async drained() {
      await ready;
      if (jobs.size && sizeAtClose !== undefined) throw closedError();
      const empty = new Promise<void>((resolve, reject) => {
        watchers.push({ resolve, reject });
        settleWatchers();
      });
      return abortable(empty, signal);
    },
    close,
  };
}
