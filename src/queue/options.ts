import type { Backoff } from '../backoff/backoff.js';
import type { AttemptContext } from '../retry/attempt.js';
import type { EventOptions, FailureReason } from '../retry/events.js';
import type { Predicate } from '../retry/failure.js';
import type { QueueStore } from './store.js';

/** What `process` is told about a job. */
export interface JobContext extends AttemptContext {
  /** The same on every attempt and in every tab, so it serves as an idempotency key. */
  readonly id: string;
}

/** A job that will not be tried again. */
export interface DeadJob<Item> {
  id: string;
  item: Item;
  attempts: number;
  /** The last error. From a store, it has only its `name`, `message` and `status`. */
  error: unknown;
  reason: FailureReason;
}

/** The options of `retryQueue`. */
export interface RetryQueueOptions<Item> extends EventOptions {
  /** The delays between a job's attempts. @default exponentialBackoff() */
  backoff?: Backoff | undefined;
  /** Attempts after the first. @default Infinity, or until the backoff ends */
  retries?: number | undefined;
  /** @default every error, unless it carries an HTTP status that is not `transient` */
  retryIf?: Predicate | undefined;
  /** The most jobs that this queue runs at once. @default 4 */
  concurrency?: number | undefined;
  /** `add` is refused while this many jobs wait or run. @default 100000 */
  maxSize?: number | undefined;
  /** Where jobs are kept, such as `indexedDbQueueStore(name)`. @default memory */
  store?: QueueStore | undefined;
  /**
   * Gets the dead jobs, each of which is removed once this has resolved. Without it they are
   * reported to the console, and a store keeps them.
   */
  onFailure?: ((job: DeadJob<Item>) => unknown) | undefined;
  /** Closes the queue and aborts the running jobs, which stay stored. */
  signal?: AbortSignal | null | undefined;
}

export const queueOptionNames: readonly string[] = [
  'backoff',
  'retries',
  'retryIf',
  'concurrency',
  'maxSize',
  'store',
  'onFailure',
  'signal',
  'onEvent',
  'name',
];

export interface AddOptions {
  /** Milliseconds before the first attempt. @default 0 */
  delay?: number | undefined;
  /** Milliseconds from now to one final attempt. @default Infinity */
  giveUpAfter?: number | undefined;
}
