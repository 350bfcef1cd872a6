interface Lane<Member> {
  first: Member;
  rest: Set<Member>;
  /** An iterator over `rest`. A new one for each job would step over all deleted members again. */
  cursor: Iterator<Member, undefined>;
}

/** A first-in, first-out line for each key. Every method takes constant time. */
export class Lanes<Member> {
  #lanes = new Map<string, Lane<Member>>();

  first(key: string): Member | undefined {
    return this.#lanes.get(key)?.first;
  }

  add(key: string, member: Member): void {
    const lane = this.#lanes.get(key);
    if (lane) lane.rest.add(member);
    else {
      const rest = new Set<Member>();
      this.#lanes.set(key, { first: member, rest, cursor: rest.values() });
    }
  }

  /** Moves a member to the front. The one that was there goes to the back. */
  moveToFront(key: string, member: Member): void {
    const lane = this.#lanes.get(key);
    if (!lane?.rest.delete(member)) return;
    lane.rest.add(lane.first);
    lane.first = member;
  }

  delete(key: string, member: Member): void {
    const lane = this.#lanes.get(key);
    if (lane?.first !== member) lane?.rest.delete(member);
    else if (!lane?.rest.size) this.#lanes.delete(key);
    else {
      lane.first = lane.cursor.next().value as Member;
      lane.rest.delete(lane.first);
    }
  }
}
