import {
  type Backoff,
  type BackoffCursor,
  backoffCursor,
  checkBackoff,
} from '../backoff/backoff.js';
import { defaultBackoff } from '../backoff/strategies.js';
import { checkFunction, checkKeys, signalOf } from '../options/check.js';
import { throwIfAborted } from '../platform/abort.js';
import { isolatesRequests } from '../platform/workers.js';
import { now } from '../time/clock.js';
import { recentMap } from './recent-map.js';
import { type Join, share } from './share.js';

/** The options of `backoffCache`. */
export interface BackoffCacheOptions<Value> {
  /**
   * How long a result is served. At its end, the last delay repeats.
   * @default exponentialBackoff()
   */
  backoff?: Backoff | undefined;
  /** The least recently used key is forgotten beyond this many. @default 1000 */
  maxKeys?: number | undefined;
  /** Whether a value is the same as the last one. @default Object.is */
  equals?: ((a: Value, b: Value) => boolean) | undefined;
}

/** What `backoffCache` gives. */
export interface BackoffCache<Key, Value> {
  /** Gives the last value while the key backs off. Otherwise it loads, once for all callers. */
  get(key: Key, options?: { signal?: AbortSignal | null | undefined }): Promise<Value>;
}

interface Entry<Value> {
  delays: BackoffCursor;
  delay: number;
  loadAt: number;
  last?: { value: Value };
  error?: unknown;
  loading?: Join<void> | undefined;
}

/**
 * Loads a value less and less often while it stays the same, and often again once it changes. A
 * failed load backs off too, and meanwhile the last good value is served, or else the error.
 *
 * @example
 * const flags = backoffCache((name: string, { signal }) => api.get(name, { signal }).text());
 * await flags.get('dark-mode');
 */
export function backoffCache<Key, Value>(
  load: (key: Key, context: { signal: AbortSignal }) => Value | PromiseLike<Value>,
  options: BackoffCacheOptions<Value> = {},
): BackoffCache<Key, Value> {
  const { backoff = defaultBackoff(), maxKeys = 1000, equals = Object.is } = options;
  checkFunction('load', load);
  checkFunction('equals', equals);
  checkKeys('backoffCache', options, ['backoff', 'maxKeys', 'equals']);
  checkBackoff('backoff', backoff);
  const entries = recentMap<Key, Entry<Value>>(maxKeys, () => ({
    delays: backoffCursor(backoff),
    delay: 0,
    loadAt: -Infinity,
  }));

  async function refresh(key: Key, entry: Entry<Value>, signal: AbortSignal): Promise<void> {
    let loaded: { value: Value } | undefined;
    try {
      loaded = { value: await load(key, { signal }) };
    } catch (error) {
      if (!signal.aborted) entry.error = error;
    }
    // Every caller has left, and a newer load may have begun, so this result is not stored.
    if (signal.aborted) return;
    if (loaded) {
      if (!entry.last || !equals(entry.last.value, loaded.value)) entry.delays.reset();
      entry.last = loaded;
      entry.error = undefined;
    }
    entry.delay = entry.delays.next() ?? entry.delay;
    entry.loadAt = now() + entry.delay;
  }

  return {
    async get(key, caller = {}) {
      const signal = signalOf(caller);
      throwIfAborted(signal);
      const entry = entries.use(key);
      if (now() >= entry.loadAt) {
        // On Workers a load ends with the request that began it, so none is shared.
        if (isolatesRequests()) entry.loading = undefined;
        entry.loading ??= share(
          (shared) => refresh(key, entry, shared),
          () => {
            entry.loading = undefined;
          },
        );
        await entry.loading(signal);
      }
      if (!entry.last) throw entry.error;
      return entry.last.value;
    },
  };
}
