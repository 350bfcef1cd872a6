import type { Backoff } from '../backoff/backoff.js';
import { admit } from '../limit/admission.js';
import type { HttpLimiter, Limiter } from '../limit/limiter.js';
import { check, checkBoolean, checkCallback, checkKeys, checkNumber } from '../options/check.js';
import type { Call } from '../retry/call.js';
import type { EventOptions } from '../retry/events.js';
import { checkRetryOptions, type RetrySettings } from '../retry/settings.js';
import { checkDuration } from '../time/duration.js';
import type { Policy } from './policy.js';

/** The long form of the `retry` option. */
export interface HttpRetryOptions extends RetrySettings {
  /** The methods that are safe to repeat. @default GET, HEAD, OPTIONS, PUT, DELETE, QUERY */
  methods?: readonly string[] | undefined;
  /** The longest wait that a server may ask for. Beyond it, the call ends at once. @default 60000 */
  maxRetryAfter?: number | undefined;
}

/** The options of `createFetch` and `createClient`, at creation and again for one call. */
export interface FetchOptions extends EventOptions {
  /** A backoff, a number of retries, `false`, or the long form. @default exponentialBackoff() */
  retry?: Backoff | number | false | HttpRetryOptions | undefined;
  /**
   * The longest silence in one attempt: before the headers, and between the chunks of a buffered
   * body. `false` for none. @default 10000, or none with a Blob, FormData or stream body
   */
  timeout?: number | false | undefined;
  /** Bounds the whole call: queueing, attempts, waits and the body. @default false */
  totalTimeout?: number | false | undefined;
  /** A limiter, such as `slidingWindow(…)`, or `false` to drop an inherited one. @default false */
  rateLimit?: Limiter | readonly Limiter[] | false | undefined;
  /** Policies. They are added to the inherited ones, and a built-in replaces its own kind. */
  use?: readonly Policy[] | undefined;
  /** Reads the body inside the attempt, so that a broken one is retried. @default false */
  bufferBody?: boolean | undefined;
  /** The most bytes that are buffered. @default 512 MiB */
  maxResponseSize?: number | undefined;
  /** The transport. @default the global fetch, read at each call */
  fetch?: ((url: string, init: RequestInit) => Promise<Response>) | undefined;
}

/** A policy with what only the built-in ones have. */
export interface RankedPolicy extends Policy {
  /** Its kind, and its place in the pipeline. The user's own are at 0. */
  rank?: number;
  /** Called in the caller's own stack, before anything is awaited. */
  begin?(call: Call): void;
}

/** Options that have been checked and merged. */
export interface Settings extends FetchOptions {
  retry: HttpRetryOptions;
  use: readonly RankedPolicy[];
  rateLimit?: HttpLimiter | HttpLimiter[] | false | undefined;
}

export const optionNames: readonly string[] = [
  'retry',
  'timeout',
  'totalTimeout',
  'rateLimit',
  'use',
  'bufferBody',
  'maxResponseSize',
  'onEvent',
  'name',
  'fetch',
];

export const retryNames: readonly string[] = [
  'backoff',
  'retries',
  'retryIf',
  'onRetry',
  'budget',
  'methods',
  'maxRetryAfter',
];

function expandRetry(retry: FetchOptions['retry'] = {}): HttpRetryOptions {
  if (retry === false || typeof retry === 'number') return { retries: +retry };
  const expected = 'a called backoff like exponentialBackoff(), a number, false or an object';
  check(retry && typeof retry === 'object', 'retry', retry, expected);
  if (Symbol.iterator in retry) return { backoff: retry };
  checkKeys('retry', retry, retryNames);
  return retry;
}

/** Like a spread, except that `undefined` leaves a key as it was. */
function override<T extends object>(base: T, changes: object): T {
  const set = Object.entries(changes).filter(([, value]) => value !== undefined);
  return { ...base, ...Object.fromEntries(set) };
}

function addPolicies(inherited: readonly RankedPolicy[], added: readonly RankedPolicy[] = []) {
  check(Array.isArray(added), 'use', added, 'an array');
  let all = inherited;
  for (const policy of added) {
    const ok = typeof policy === 'object' && (policy?.call ?? policy?.attempt);
    check(ok, 'use', policy, 'a list of policies like [dedupe()]');
    checkCallback('call', policy.call);
    checkCallback('attempt', policy.attempt);
    all = [...all.filter(({ rank }) => !rank || rank !== policy.rank), policy];
  }
  return all.toSorted((a, b) => (a.rank ?? 0) - (b.rank ?? 0));
}

export function mergeSettings(
  options: FetchOptions,
  base: Settings = { retry: {}, use: [] },
): Settings {
  const settings = override(base, options);
  settings.retry = override(base.retry, expandRetry(options.retry));
  settings.use = addPolicies(base.use, options.use);
  const { rateLimit = false, bufferBody = false, maxResponseSize = 0, fetch, retry } = settings;
  const { methods = [], maxRetryAfter = 0 } = retry;
  checkRetryOptions({ ...settings, ...retry });
  checkCallback('fetch', fetch);
  checkBoolean('bufferBody', bufferBody);
  checkNumber('maxResponseSize', maxResponseSize);
  checkDuration('maxRetryAfter', maxRetryAfter);
  const named = Array.isArray(methods) && methods.every((method) => typeof method === 'string');
  check(named, 'methods', methods, 'an array of strings');
  for (const limiter of [rateLimit === false ? [] : rateLimit].flat()) {
    check(limiter?.[admit], 'rateLimit', limiter, 'like slidingWindow(…)');
  }
  return settings;
}

/** Parts one call's options into our settings and the rest. */
export function splitOptions<Options extends FetchOptions>(
  base: Settings,
  options: Options | null | undefined,
): [Settings, Omit<Options, keyof FetchOptions>] {
  check(options == null || typeof options === 'object', 'options', options, 'an object');
  let own: Record<string, unknown> | undefined;
  const rest: Record<string, unknown> = {};
  for (const name in options) {
    const value = options[name as keyof Options];
    if (optionNames.includes(name)) own = { ...own, [name]: value };
    else rest[name] = value;
  }
  return [own ? mergeSettings(own, base) : base, rest as Options];
}
