import type { Planner } from '../retry/plan.js';
import { now, wallClock } from '../time/clock.js';
import { keyHeldBy, type StoredJob } from './store.js';

/** A stored job as one queue knows it. */
export interface Job {
  id: string;
  key: string | undefined;
  /** As last read or written. */
  attempts: number;
  /** When it runs next, on the scheduler's clock. */
  due: number;
  /** `start` and `deadline` are monotonic, so a change of the wall clock ends no job. */
  start: number;
  deadline: number;
  /** Where it stands in its backoff. Failures for want of a sign-in are counted apart. */
  plans: { ordinary?: Planner; signIn?: Planner } | undefined;
  /** True once the wait has been cut short for the final attempt. */
  isLast: boolean;
}

/** One moment on each clock. Jobs that are read together share one, or its jitter reorders them. */
export interface Moment {
  wall: number;
  monotonic: number;
  scheduler: number;
}

export const momentAt = (scheduler: number): Moment => ({
  wall: wallClock(),
  monotonic: now(),
  scheduler,
});

export function toJob(stored: StoredJob, { wall, monotonic, scheduler }: Moment): Job {
  return {
    id: stored.id,
    key: keyHeldBy(stored),
    attempts: stored.attempts,
    // A dead job waits for nothing but its report.
    due: scheduler + ((stored.failure ? stored.addedAt : stored.dueAt) - wall),
    start: monotonic + (stored.addedAt - wall),
    deadline: monotonic + (stored.giveUpAt - wall),
    plans: undefined,
    isLast: false,
  };
}
