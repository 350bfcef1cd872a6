import { type Backoff, backoffCursor, checkBackoff } from '../backoff/backoff.js';
import { defaultBackoff } from '../backoff/strategies.js';
import { checkKeys } from '../options/check.js';
import { now } from '../time/clock.js';
import { recentMap } from './recent-map.js';

/** The options of `cooldown`. */
export interface CooldownOptions {
  /**
   * How long a key rests after each try. At its end, the key rests until `reset`.
   * @default exponentialBackoff()
   */
  backoff?: Backoff | undefined;
  /** The least recently used key is forgotten beyond this many. @default 1000 */
  maxKeys?: number | undefined;
}

/** What `cooldown` gives. */
export interface Cooldown<Key = unknown> {
  /** False while the key cools down. Otherwise true, and its next, longer rest begins. */
  tryAcquire(key: Key): boolean;
  /** Forgets a key, after a success. */
  reset(key: Key): void;
}

/**
 * Keeps callers from trying the same thing again too soon.
 *
 * @example
 * const peers = cooldown();
 * if (peers.tryAcquire(host)) await connect(host);
 */
export function cooldown<Key = unknown>(options: CooldownOptions = {}): Cooldown<Key> {
  const { backoff = defaultBackoff(), maxKeys = 1000 } = options;
  checkKeys('cooldown', options, ['backoff', 'maxKeys']);
  checkBackoff('backoff', backoff);
  const rests = recentMap(maxKeys, () => ({ until: -Infinity, delays: backoffCursor(backoff) }));
  return {
    tryAcquire(key) {
      const rest = rests.use(key);
      if (now() < rest.until) return false;
      rest.until = now() + (rest.delays.next() ?? Infinity);
      return true;
    },
    reset: rests.delete,
  };
}
