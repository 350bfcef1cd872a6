import { readDate } from '../headers/values.js';
import { quotaWait, waitHint } from '../headers/wait-hint.js';
import {
  check,
  checkCallback,
  checkCount,
  checkFunction,
  checkKeys,
  checkNumber,
  checkSignal,
} from '../options/check.js';
import { type OptionalSignal, throwIfAborted } from '../platform/abort.js';
import type { OutgoingRequest } from '../retry/failure.js';
import { abortable } from '../time/abort.js';
import { wallClock } from '../time/clock.js';
import { type Admitting, admit } from './admission.js';
import { Bucket, type Waiter } from './bucket.js';
import { freshness } from './freshness.js';
import { type Gate, longestPause } from './gate.js';
import { Lease } from './lease.js';
import type { LimitStore } from './store.js';

/** The options that every limiter takes. */
export interface LimiterOptions {
  /** The bucket of a request. @default one bucket; the origin for `adaptiveLimit` */
  key?: ((request: OutgoingRequest) => string) | undefined;
  /** How much of the limit a request uses. @default 1 */
  cost?: ((request: OutgoingRequest) => number) | undefined;
  /** The most calls in flight, for each bucket. @default Infinity */
  concurrency?: number | undefined;
  /** The most calls that wait, for each bucket. @default 100000 */
  maxQueue?: number | undefined;
  /** Shares the limit between tabs or processes. @default memory */
  store?: LimitStore | undefined;
}

/** The options of a limiter's `acquire` and `run`. */
export interface AcquireOptions {
  signal?: AbortSignal | null | undefined;
  /** The bucket. @default '' */
  key?: string | undefined;
  /** @default 1 */
  cost?: number | undefined;
  /** First in, first out within each. @default 'auto' */
  priority?: 'high' | 'auto' | 'low' | undefined;
}

/** Paces calls: pass it as `rateLimit`, or use it by itself. */
export interface Limiter {
  /** Waits for a slot. Call the `release` that it gives when the work is done; twice is harmless. */
  acquire(options?: AcquireOptions): Promise<() => void>;
  /** Waits for a slot, runs `fn`, and releases the slot. */
  run<T>(fn: () => T | PromiseLike<T>, options?: AcquireOptions): Promise<T>;
}

export type HttpLimiter = Limiter & Admitting;

const claimNames = ['signal', 'key', 'cost', 'priority'];

function pauseFor(response: Response): number | undefined {
  const { status, headers } = response;
  return [429, 503, 403].includes(status)
    ? waitHint(response)
    : quotaWait(headers, status, readDate(headers) || wallClock());
}

/** The slot is held for as long as `fn` runs, even when its caller has left. */
function runWith<T>(held: Lease, fn: () => T | PromiseLike<T>, signal: OptionalSignal): Promise<T> {
  const work = async (): Promise<T> => {
    try {
      throwIfAborted(signal);
      return await fn();
    } finally {
      held.release('done');
    }
  };
  return abortable(work(), signal);
}

export function checkLimiterOptions(owner: string, options: LimiterOptions, ...own: string[]) {
  const { key, cost, concurrency = 1, maxQueue = 0, store } = options;
  checkKeys(owner, options, ['key', 'cost', 'concurrency', 'maxQueue', 'store', ...own]);
  checkCallback('key', key);
  checkCallback('cost', cost);
  checkCount('concurrency', concurrency, 1);
  checkCount('maxQueue', maxQueue, 0);
  check(store === undefined || store?.take, 'store', store, 'like tabLimitStore(name)');
}

export function createLimiter(options: LimiterOptions, gate: Gate): HttpLimiter {
  const { concurrency = Infinity, maxQueue = 100_000 } = options;
  const buckets = new Map<string, Bucket>();
  const isNews = freshness();

  function bucketFor(key: string): Bucket {
    const bucket: Bucket =
      buckets.get(key) ??
      new Bucket({
        concurrency,
        maxQueue,
        take: (cost) => gate.take(key, cost),
        refund: (slot) => gate.refund(key, slot),
        onIdle: () => buckets.get(key) === bucket && buckets.delete(key),
      });
    buckets.set(key, bucket);
    return bucket;
  }

  // Not async, like `run`: a suspended function would triple the memory of each waiter.
  function lease(claim: AcquireOptions, patience = Infinity, onWait?: Waiter['onWait']) {
    const { signal, key = '', cost = 1, priority = 'auto' } = claim;
    checkKeys('acquire', claim, claimNames);
    const rank = ['high', 'auto', 'low'].indexOf(priority);
    check(typeof key === 'string', 'key', key, 'a string');
    check(rank >= 0, 'priority', priority, 'high, auto or low');
    checkNumber('cost', cost);
    check(cost <= gate.maxCost, 'cost', cost, `at most the limit of ${gate.maxCost}`);
    checkSignal(signal);
    throwIfAborted(signal);
    return new Lease(gate, bucketFor(key), key).wait({ cost, rank, patience, onWait }, signal);
  }

  return {
    acquire: async (claim = {}) => lease(claim).then((held) => () => held.release('done')),
    run(fn, claim = {}) {
      try {
        checkFunction('fn', fn);
        return lease(claim).then((held) => runWith(held, fn, claim.signal));
      } catch (error) {
        return Promise.reject(error);
      }
    },
    async [admit](request, call) {
      const { signal, priority } = request;
      const key = options.key?.(request) ?? '';
      const claim = { signal, priority, key, cost: options.cost?.(request) };
      let endWait = (): void => {};
      const held = await lease(claim, call.maxRetryAfter, (delay) => {
        const ended = new Promise<void>((resolve) => {
          endWait = resolve;
        });
        call.emit({ type: 'throttle', delay, ended });
      }).finally(() => endWait());
      return {
        holdsBody: false,
        answered(response) {
          const pause = Math.min(pauseFor(response) ?? 0, longestPause);
          const news = isNews(key, request, response, pause > 0);
          if (news && pause) held.pause(pause);
          held.settle(news ? response : 'done');
        },
        release: () => held.release('lost'),
      };
    },
  };
}
