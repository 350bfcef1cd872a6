import { checkCount } from '../options/check.js';
import { type Link, List } from './list.js';

export interface RecentMap<Key, Value> {
  /** The value for a key, made on first use. */
  use(key: Key): Value;
  delete(key: Key): void;
}

/**
 * A map that forgets the least recently used key beyond `maxKeys`. It keeps the order itself,
 * since deleting and setting one key of a large `Map` again and again takes quadratic time.
 */
export function recentMap<Key, Value>(maxKeys: number, create: () => Value): RecentMap<Key, Value> {
  checkCount('maxKeys', maxKeys, 1);
  const links = new Map<Key, Link<[Key, Value]> | undefined>();
  /** From the least to the most recently used. */
  const order = new List<[Key, Value]>();
  let size = 0;

  function unlink(key: Key): [Key, Value] | undefined {
    const link = links.get(key);
    if (!link) return undefined;
    order.remove(link);
    size--;
    return link.value;
  }

  function remove(key: Key): void {
    if (!unlink(key)) return;
    // The key may come straight back, so its place stays until half of all places are empty.
    links.set(key, undefined);
    if (links.size <= 2 * size) return;
    for (const [other, link] of links) if (!link) links.delete(other);
  }

  return {
    use(key) {
      const entry = unlink(key) ?? [key, create()];
      links.set(key, order.push(entry));
      if (++size > maxKeys && order.first) remove(order.first.value[0]);
      return entry[1];
    },
    delete: remove,
  };
}
