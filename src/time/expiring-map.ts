import { now } from './clock.js';

export interface Expiring {
  /** Monotonic time from which the entry may be forgotten. */
  expiresAt: number;
}

/**
 * Gives the entry for a key, made on first use. Idle entries are swept without a timer: when all
 * survivors of the last sweep were due, or the map has doubled, so each use costs amortised O(1).
 */
export function expiringMap<Entry extends Expiring>(
  create: (key: string) => Entry,
  entries = new Map<string, Entry>(),
): (key: string) => Entry {
  let sweepAt = 0;
  let sweepSize = 0;
  return (key) => {
    const time = now();
    if (time > sweepAt || entries.size > sweepSize) {
      for (const [name, { expiresAt }] of entries) {
        if (expiresAt < time) entries.delete(name);
        else if (expiresAt < Infinity) sweepAt = Math.max(sweepAt, expiresAt);
      }
      sweepAt = Math.max(sweepAt, time + 1000);
      sweepSize = 2 * entries.size + 16;
    }
    const entry = entries.get(key) ?? create(key);
    entries.set(key, entry);
    return entry;
  };
}
