import { notify } from '../retry/events.js';
import { type Job, type Moment, momentAt, toJob } from './job.js';
import { Lanes } from './lanes.js';
import type { Scheduler } from './scheduler.js';
import { keyHeldBy, type StoredJob } from './store.js';

/** The jobs that one queue knows of. Of those with one key, only the first is scheduled. */
export class Backlog {
  readonly jobs = new Map<string, Job>();
  readonly listeners = new Set<() => void>();
  #lanes = new Lanes<Job>();
  #ignored = new Set<string>();
  #turns: Scheduler<Job>;
  #takesDeadJobs: boolean;

  constructor(turns: Scheduler<Job>, takesDeadJobs: boolean) {
    this.#turns = turns;
    this.#takesDeadJobs = takesDeadJobs;
  }

  time(): number {
    return this.#turns.time();
  }

  changed(): void {
    for (const listener of [...this.listeners]) notify(listener);
  }

  /** Takes in a job as the store has it now, and schedules it. */
  learn(stored: StoredJob, moment: Moment = momentAt(this.time())): void {
    const { id } = stored;
    const wantsReport = this.#takesDeadJobs && !this.#ignored.has(id);
    if (stored.failure && !wantsReport && keyHeldBy(stored) === undefined) {
      this.forget(id);
      return;
    }
    let job = this.jobs.get(id);
    if (job) this.update(job, stored, moment);
    else {
      job = toJob(stored, moment);
      this.jobs.set(id, job);
      if (job.key !== undefined) this.#lanes.add(job.key, job);
    }
    this.schedule(job);
  }

  /** Catches up with the attempts that other queues have made. */
  update(job: Job, stored: StoredJob, moment: Moment = momentAt(this.time())): void {
    if (stored.attempts > job.attempts) Object.assign(job, toJob(stored, moment), { key: job.key });
  }

  /** Puts a job ahead of the others with its key, for when we heard of them in another order. */
  promote(stored: StoredJob): void {
    this.learn(stored);
    const job = this.jobs.get(stored.id);
    if (job?.key === undefined) return;
    this.#lanes.promote(job.key, job);
    this.schedule(job);
  }

  schedule(job: Job): void {
    const isNext = job.key === undefined || this.#lanes.first(job.key) === job;
    if (isNext && this.jobs.get(job.id) === job) this.#turns.set(job, job.due);
  }

  /** Brings a job's next attempt forward. */
  hasten(job: Job, due: number): void {
    if (due >= job.due) return;
    job.due = due;
    job.isLast = false;
    this.schedule(job);
  }

  forget(id: string): void {
    const job = this.jobs.get(id);
    if (!job) return;
    this.jobs.delete(id);
    this.#turns.delete(job);
    if (job.key === undefined) return;
    this.#lanes.delete(job.key, job);
    const next = this.#lanes.first(job.key);
    if (next) this.schedule(next);
  }

  /** Leaves a dead job alone, or tabs whose `onFailure` throws would pass it round for ever. */
  ignore(id: string): void {
    this.#ignored.add(id);
  }
}
