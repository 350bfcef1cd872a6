import { checkCount } from '../options/check.js';

export interface RecentMap<Key, Value> {
  /** The value for a key, made on first use. */
  use(key: Key): Value;
  delete(key: Key): void;
}

/** A place in a ring that runs from the least to the most recently used. */
interface Entry<Key, Value> {
  key: Key;
  value: Value;
  older: Entry<Key, Value>;
  newer: Entry<Key, Value>;
}

/**
 * A map that forgets the least recently used key beyond `maxKeys`. It keeps the order itself,
 * since deleting and setting one key of a large `Map` again and again takes quadratic time.
 */
export function recentMap<Key, Value>(maxKeys: number, create: () => Value): RecentMap<Key, Value> {
  checkCount('maxKeys', maxKeys, 1);
  const entries = new Map<Key, Entry<Key, Value>>();
  const ends = {} as Entry<Key, Value>;
  ends.older = ends;
  ends.newer = ends;

  function unlink(key: Key): Entry<Key, Value> | undefined {
    const entry = entries.get(key);
    if (entry) {
      entry.older.newer = entry.newer;
      entry.newer.older = entry.older;
    }
    return entry;
  }

  function remove(key: Key): void {
    unlink(key);
    entries.delete(key);
  }

  return {
    use(key) {
      const { value } = unlink(key) ?? { value: create() };
      const entry = { key, value, older: ends.older, newer: ends };
      ends.older.newer = entry;
      ends.older = entry;
      entries.set(key, entry);
      if (entries.size > maxKeys) remove(ends.newer.key);
      return value;
    },
    delete: remove,
  };
}
