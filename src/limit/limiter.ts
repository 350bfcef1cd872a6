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
import type { Call } from '../retry/call.js';
import { notify } from '../retry/events.js';
import type { OutgoingRequest } from '../retry/failure.js';
import { abortable } from '../time/abort.js';
import { wallClock } from '../time/clock.js';
import { follow } from '../time/deadline.js';
import { Bucket, type Waiter } from './bucket.js';
import { freshness } from './freshness.js';
import type { Decision, LimitStore } from './store.js';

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

/** A limiter as the HTTP pipeline sees it. */
export interface HttpLimiter extends Limiter {
  send(
    request: OutgoingRequest,
    call: Call,
    patience: number,
    transport: (onHeaders: (response: Response) => void) => Promise<Response>,
  ): Promise<Response>;
}

/** How a call ended: with a response that is news, with nothing to learn, or with no answer. */
export type Outcome = Response | 'done' | 'lost';

/** What sets one kind of limiter apart. */
export interface Gate extends Omit<LimitStore, 'take'> {
  take(key: string, cost: number): Decision | Promise<Decision>;
  learn?(key: string, slot: unknown, outcome: Outcome): void;
  maxCost: number;
}

/** So that one wrong header cannot lock an app out. */
export const longestPause = 600_000;

function pauseFor(response: Response): number | undefined {
  const { status, headers } = response;
  return [429, 503, 403].includes(status)
    ? waitHint(response)
    : quotaWait(headers, status, readDate(headers) || wallClock());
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

  async function lease(claim: AcquireOptions, patience: number, onWait?: Waiter['onWait']) {
    const { signal, key = '', cost = 1, priority = 'auto' } = claim;
    const rank = ['high', 'auto', 'low'].indexOf(priority);
    check(typeof key === 'string', 'key', key, 'a string');
    check(rank >= 0, 'priority', priority, 'high, auto or low');
    checkNumber('cost', cost);
    check(cost <= gate.maxCost, 'cost', cost, `at most the limit of ${gate.maxCost}`);
    checkSignal(signal);
    signal?.throwIfAborted();

    const bucket = bucketFor(key);
    // Adding a listener is linear in those already there, so each waiter has a signal of its own.
    const own = signal && follow(signal);
    let leave = (): void => {};
    const slot = await new Promise((grant, refuse) => {
      const waiter: Waiter = { cost, rank, patience, grant, refuse, onWait };
      leave = () => {
        refuse(signal?.reason);
        bucket.cancel(waiter);
      };
      own?.addEventListener('abort', leave);
      bucket.add(waiter);
    }).finally(() => own?.removeEventListener('abort', leave));

    if (signal?.aborted) {
      notify(() => gate.refund(key, slot));
      bucket.wake();
      bucket.release();
      throw signal.reason;
    }
    let settled = false;
    let released = false;
    const settle = (outcome: Outcome): void => {
      if (settled) return;
      settled = true;
      // A request that got no answer may still be on its way, so it keeps its whole margin.
      if (outcome !== 'lost') notify(() => gate.settle(key, slot));
      gate.learn?.(key, slot, outcome);
      if (gate.learn) bucket.wake();
    };
    const release = (): void => {
      if (!released) bucket.release();
      released = true;
    };
    return { key, bucket, settle, release };
  }

  async function acquire(claim: AcquireOptions = {}): Promise<() => void> {
    const { settle, release } = await lease(claim, Infinity);
    return () => {
      settle('done');
      release();
    };
  }

  return {
    acquire,
    async run(fn, claim = {}) {
      checkFunction('fn', fn);
      const release = await acquire(claim);
      // The slot is held for as long as `fn` runs, even when its caller has left.
      const work = (async () => {
        claim.signal?.throwIfAborted();
        return fn();
      })().finally(release);
      return abortable(work, claim.signal);
    },
    async send(request, call, patience, transport) {
      const { signal, priority } = request;
      const claim = {
        signal,
        priority,
        key: options.key?.(request),
        cost: options.cost?.(request),
      };
      let endWait = (): void => {};
      const { key, bucket, settle, release } = await lease(claim, patience, (delay) => {
        const ended = new Promise<void>((resolve) => {
          endWait = resolve;
        });
        call.emit({ type: 'throttle', delay, ended });
      }).finally(() => endWait());
      try {
        return await transport((response) => {
          const pause = Math.min(pauseFor(response) ?? 0, longestPause);
          const news = isNews(key, request, response, pause > 0);
          if (news && pause) {
            notify(() => gate.pause(key, pause));
            bucket.pause(pause);
          }
          settle(news ? response : 'done');
        });
      } finally {
        settle('lost');
        release();
      }
    },
  };
}
