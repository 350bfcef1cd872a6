export interface Link<T> {
  value: T;
  previous?: Link<T> | undefined;
  next?: Link<T> | undefined;
}

/** First in, first out, with removal from anywhere in O(1), which arrays and sets do not give. */
export class List<T> {
  first: Link<T> | undefined;
  last: Link<T> | undefined;

  push(value: T): Link<T> {
    const link = { value, previous: this.last, next: undefined };
    if (this.last) this.last.next = link;
    else this.first = link;
    this.last = link;
    return link;
  }

  remove({ previous, next }: Link<T>): void {
    if (previous) previous.next = next;
    else this.first = next;
    if (next) next.previous = previous;
    else this.last = previous;
  }
}
