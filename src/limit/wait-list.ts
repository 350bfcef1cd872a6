export interface Ranked {
  /** 0 for high priority, 1 for auto, 2 for low. */
  rank: number;
  /** The order of arrival. A call that comes back with its old number keeps its place. */
  serial: number;
  /** Its index in the list, while it is in one. */
  index?: number | undefined;
}

const precedes = (a: Ranked, b: Ranked): boolean => (a.rank - b.rank || a.serial - b.serial) < 0;

/** A binary heap by priority and then arrival, from which any item can leave in O(log n). */
export class WaitList<Item extends Ranked> {
  /** The first is next in line. The rest are in no useful order. */
  readonly items: Item[] = [];

  add(item: Item): void {
    this.#sift(item, this.items.length);
  }

  remove(item: Item): void {
    const { index } = item;
    if (index === undefined) return;
    item.index = undefined;
    const last = this.items.pop();
    if (last && last !== item) this.#sift(last, index);
  }

  /** Fills the hole at `index`, after moving it up or down to where `item` belongs. */
  #sift(item: Item, index: number): void {
    const { items } = this;
    const parent = items[(index - 1) >> 1];
    const [left, right] = [items[2 * index + 1], items[2 * index + 2]];
    const child = left && right && precedes(right, left) ? right : left;
    let occupant = item;
    if (parent && precedes(item, parent)) occupant = parent;
    else if (child && precedes(child, item)) occupant = child;
    const hole = occupant.index;
    items[index] = occupant;
    occupant.index = index;
    if (occupant !== item && hole !== undefined) this.#sift(item, hole);
  }
}
