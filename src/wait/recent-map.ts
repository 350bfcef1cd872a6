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
  const entries = new Map<Key, Entry<Key, Value> | undefined>();
  let size = 0;
  const ends = {} as Entry<Key, Value>;
  ends.older = ends;
  ends.newer = ends;

  function unlink(key: Key): Entry<Key, Value> | undefined {
    const entry = entries.get(key);
    if (entry) {
      entry.older.newer = entry.newer;
      entry.newer.older = entry.older;
      size--;
    }
    return entry;
  }

  function remove(key: Key): void {
    if (!unlink(key)) return;
    // The key may come straight back, so its place stays until half of all places are empty.
    entries.set(key, undefined);
    if (entries.size <= 2 * size) return;
    for (const [other, entry] of entries) if (!entry) entries.delete(other);
  }

  return {
    use(key) {
      const { value } = unlink(key) ?? { value: create() };
      const entry = { key, value, older: ends.older, newer: ends };
      ends.older.newer = entry;
      ends.older = entry;
      entries.set(key, entry);
      if (++size > maxKeys) remove(ends.newer.key);
      return value;
    },
    delete: remove,
  };
}
