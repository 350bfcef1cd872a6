import type { ServerWait } from '../headers/wait-hint.js';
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
import { expiringMap } from '../time/expiring-map.js';
import { type Admitting, admit, limited } from './admission.js';
import { Bucket } from './bucket.js';
import { feedbackReader } from './feedback.js';
import type { Gate } from './gate.js';
import { Lease } from './lease.js';
import { Pause } from './pause.js';
import { permits, type RequestNeed } from './permit.js';
import { nextSerial, rankOf } from './place.js';
import { sendInSlot } from './slot.js';
import type { LimitStore } from './store.js';

/** The options that every limiter takes. */
export interface LimiterOptions {
  /** The bucket of a request. @default one bucket; the origin for `adaptiveLimit` */
  key?: ((request: OutgoingRequest) => string) | undefined;
  /** How much of the limit a request uses. @default 1 */
  cost?: ((request: OutgoingRequest) => number) | undefined;
  /** The most calls in flight, for each bucket. @default Infinity */
  concurrency?: number | undefined;
  /**
   * How long a call counts towards `concurrency`. With `'body'` it counts until its body has been
   * read or cancelled, which bounds open streams. @default 'headers'
   */
  holdUntil?: 'headers' | 'body' | undefined;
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

const needOf: unique symbol = /* @__PURE__ */ Symbol();

export interface HttpLimiter extends Limiter, Admitting {
  [needOf](request: OutgoingRequest): RequestNeed;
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
  const { key, cost, concurrency = 1, holdUntil = 'headers', maxQueue = 0, store } = options;
  const known = ['key', 'cost', 'concurrency', 'holdUntil', 'maxQueue', 'store', ...own];
  checkKeys(owner, options, known);
  checkCallback('key', key);
  checkCallback('cost', cost);
  checkCount('concurrency', concurrency, 1);
  check(['headers', 'body'].includes(holdUntil), 'holdUntil', holdUntil, 'headers or body');
  checkCount('maxQueue', maxQueue, 0);
  check(store === undefined || store?.take, 'store', store, 'like tabLimitStore(name)');
}

export function createLimiter(
  options: LimiterOptions,
  gate: Gate,
  defaultKey: NonNullable<LimiterOptions['key']> = () => '',
): HttpLimiter {
  const { key: keyOf = defaultKey, concurrency = Infinity, maxQueue = 100_000 } = options;
  const id = nextSerial();
  const settings = { gate, concurrency, maxQueue, pause: new Pause() };
  const buckets = new Map<string, Bucket>();
  const bucketFor = expiringMap((key) => new Bucket(key, settings), buckets);
  const readFeedback = feedbackReader();
  const waitForPermit = permits();

  function checkClaim(key: string, cost: number): void {
    check(typeof key === 'string', 'key', key, 'a string');
    checkNumber('cost', cost);
    check(cost <= gate.maxCost, 'cost', cost, `at most the limit of ${gate.maxCost}`);
  }

  function pauseAll(pause: ServerWait): void {
    settings.pause.extend(pause);
    for (const bucket of buckets.values()) bucket.pause(pause);
  }

  // Not async, like `run`: a suspended function would triple the memory of each waiter.
  function lease(claim: AcquireOptions): Promise<Lease> {
    const { signal, key = '', cost = 1, priority } = claim;
    checkKeys('acquire', claim, ['signal', 'key', 'cost', 'priority']);
    checkClaim(key, cost);
    checkSignal(signal);
    const place = { cost, rank: rankOf(priority), serial: nextSerial(), maxRetryAfter: Infinity };
    return new Lease(bucketFor(key)).wait(place, signal);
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
    [needOf](request) {
      const key = keyOf(request) ?? '';
      const cost = options.cost?.(request) ?? 1;
      checkClaim(key, cost);
      return {
        id: `${id} ${key}`,
        cost,
        isKeyed: !!options.key,
        holdsBody: options.holdUntil === 'body',
        bucket: () => bucketFor(key),
        read: (response) => readFeedback(key, request, response),
        pauseAll,
      };
    },
    [limited]: sendInSlot,
    async [admit](request, call, limiters) {
      const needs = [...new Set(limiters as HttpLimiter[])].map((one) => one[needOf](request));
      return waitForPermit(request, call, needs);
    },
  };
}
