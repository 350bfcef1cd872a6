import { checkCount } from '../options/check.js';

export interface RecentMap<Key, Value> {
  /** The value for a key, made on first use. */
  use(key: Key): Value;
  delete(key: Key): void;
}

/** A map that forgets the least recently used key beyond `maxKeys`. */
export function recentMap<Key, Value>(maxKeys: number, create: () => Value): RecentMap<Key, Value> {
  checkCount('maxKeys', maxKeys, 1);
  const values = new Map<Key, Value>();
  return {
    use(key) {
      const value = values.get(key) ?? create();
      values.delete(key);
      values.set(key, value);
      if (values.size > maxKeys) values.delete(values.keys().next().value as Key);
      return value;
    },
    delete(key) {
      values.delete(key);
    },
  };
}
