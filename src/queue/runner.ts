import { attempt, reportDead, type Turn } from './attempt.js';
import { Backlog } from './backlog.js';
import type { Job } from './job.js';
import type { JobContext, QueuedJob, RetryQueueOptions } from './options.js';
import { scheduler } from './scheduler.js';
import { keyHeldBy } from './store.js';
import { linkStore, reportStoreFailure, type StoreLink, storeRest } from './store-link.js';

export interface Runner<Item> {
  backlog: Backlog;
  link: StoreLink;
  list(): Promise<QueuedJob<Item>[]>;
  remove(id: string): Promise<boolean>;
  setPaused(paused: boolean): void;
  /** Resolves when the turns that are under way have ended. */
  settled(): Promise<unknown>;
}

/** Gives each due job its turn: it claims the job, checks it against the store, and runs it. */
export function runner<Item>(
  process: (item: Item, context: JobContext) => unknown,
  options: RetryQueueOptions<Item>,
): Runner<Item> {
  const turns = scheduler(options.concurrency ?? 4, takeTurn);
  const backlog = new Backlog(turns, !!options.onFailure);
  const link = linkStore(options.store, backlog);
  const running = new Set<string>();
  const removing = new Set<string>();
  /** Jobs that were scheduled while they ran or were being removed, and so need another turn. */
  const postponed = new Set<string>();
  let isPaused = false;

  /** Gives true if the job stays in the backlog. */
  async function work(turn: Turn<Item>): Promise<boolean> {
    const { connection, job } = turn;
    const stored = await connection.get(job.id);
    if (!stored) return false;
    // Only the store knows the order in which the jobs of several tabs were added.
    const key = keyHeldBy(stored);
    const first = key === undefined ? undefined : await connection.first?.(key);
    if (first && first.id !== job.id) {
      // Waiting for a job that holds no key would be a loop without end.
      if (keyHeldBy(first) !== key) throw new TypeError('`first(key)` gave a job that is not next');
      backlog.promote(first);
      return true;
    }
    backlog.update(job, stored);
    if (isPaused || turn.lost?.aborted || job.due > backlog.time()) return true;
    backlog.changed();
    if (!stored.failure) return attempt(turn, stored);
    const error = Object.assign(new Error(), stored.failure.error);
    if (options.onFailure || key !== undefined) await reportDead(turn, stored, error);
    return false;
  }

  async function takeTurn(job: Job): Promise<void> {
    const { id } = job;
    if (running.has(id) || removing.has(id)) {
      postponed.add(id);
      return;
    }
    running.add(id);
    let stays = true;
    let isHeldElsewhere = false;
    try {
      const connection = await link.connect();
      isHeldElsewhere = !(await connection.claim(id, async (lost) => {
        try {
          stays = await work({ process, options, connection, backlog, job, lost });
        } catch (error) {
          if (!lost?.aborted) throw error;
          job.plans = undefined;
        }
      }));
    } catch (error) {
      reportStoreFailure(error);
      job.due = Math.max(job.due, backlog.time() + storeRest);
      job.plans = undefined;
    }
    running.delete(id);
    const wasPostponed = postponed.delete(id);
    if (!stays) backlog.forget(id);
    // The store tells us when another queue lets go of a job.
    else if (!isHeldElsewhere || wasPostponed) reschedule(id);
    backlog.changed();
  }

  function reschedule(id: string): void {
    const job = backlog.jobs.get(id);
    if (job) backlog.schedule(job);
  }

  async function remove(id: string): Promise<boolean> {
    if (running.has(id) || removing.has(id)) return false;
    removing.add(id);
    let isRemoved = false;
    try {
      const connection = await link.connect();
      await connection.claim(id, async (lost) => {
        if (!(await connection.get(id)) || lost?.aborted) return;
        await connection.remove(id);
        isRemoved = true;
        backlog.forget(id);
      });
    } finally {
      removing.delete(id);
      if (postponed.delete(id)) reschedule(id);
      backlog.changed();
    }
    return isRemoved;
  }

  async function list(): Promise<QueuedJob<Item>[]> {
    const connection = await link.connect();
    const ranBefore = [...running];
    const [all, claimed = []] = await Promise.all([connection.list(), connection.claimed?.()]);
    // A job that ended while the store was read must not show as waiting.
    const busy = new Set([...ranBefore, ...running, ...claimed]);
    return all.map(({ id, item, key, attempts, dueAt, failure }) => {
      const state = failure ? 'dead' : busy.has(id) ? 'running' : 'waiting';
      return { id, item: item as Item, key, attempts, dueAt, state };
    });
  }

  return {
    backlog,
    link,
    list,
    remove,
    setPaused(paused) {
      isPaused = paused;
      turns.setPaused(paused);
    },
    settled: turns.settled,
  };
}
