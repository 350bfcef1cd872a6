import { Lanes } from '../queue/lanes.js';
import { keyHeldBy, type StoredJob } from '../queue/store.js';

/**
 * The order of the stored jobs within each key. An index would need a new format, which tabs of an
 * older release could not open. Records are only ever appended, so each need be read just once.
 */
export class JobOrder {
  #position = 0;
  #lanes = new Lanes<string>();
  #keys = new Map<string, string>();

  /** The primary key of the last record that was read. */
  get position(): number {
    return this.#position;
  }

  /** Takes the records in the order of their primary keys, and skips those that it has had. */
  add(position: number, job: StoredJob): void {
    if (position <= this.#position) return;
    this.#position = position;
    const key = keyHeldBy(job);
    if (key === undefined) return;
    this.#keys.set(job.id, key);
    this.#lanes.add(key, job.id);
  }

  /** The id of the oldest job with this key. Another tab may have removed it since it was read. */
  first(key: string): string | undefined {
    return this.#lanes.first(key);
  }

  delete(id: string): void {
    const key = this.#keys.get(id);
    if (key !== undefined) this.#lanes.delete(key, id);
    this.#keys.delete(id);
  }
}
