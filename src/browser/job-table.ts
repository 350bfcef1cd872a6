import type { DBSchema, IDBPDatabase } from 'idb';
import type { QueueConnection, StoredJob } from '../queue/store.js';
import { commit, database, type Format } from './database.js';

interface Schema extends DBSchema {
  jobs: { key: number; value: StoredJob; indexes: { id: string; dead: string } };
}

// Released formats never change: see docs/browser-storage.md.
const format: Format<Schema> = {
  version: 1,
  create(db) {
    // The keys count up, which keeps the jobs of all tabs in the order in which they were added.
    const jobs = db.createObjectStore('jobs', { autoIncrement: true });
    jobs.createIndex('id', 'id', { unique: true });
    jobs.createIndex('dead', 'failure.reason');
  },
};

/** Names each field, so that the format cannot change with the queue's own types by accident. */
function toRecord(job: StoredJob): StoredJob {
  const { id, item, attempts, addedAt, dueAt, giveUpAt, failure } = job;
  return { id, item, attempts, addedAt, dueAt, giveUpAt, ...(failure && { failure }) };
}

const reading = (db: IDBPDatabase<Schema>) => db.transaction('jobs');
const writing = (db: IDBPDatabase<Schema>) =>
  db.transaction('jobs', 'readwrite', { durability: 'strict' });

export type JobTable = Omit<QueueConnection, 'claim'>;

/** The jobs of one queue in IndexedDB. To change or remove a job, the caller holds its lock. */
export function jobTable(name: string): JobTable {
  const { use, close } = database(name, format);

  const read = <T>(request: (jobs: ReturnType<typeof reading>['store']) => Promise<T>) =>
    use(async (db) => {
      const tx = reading(db);
      const [answer] = await commit(tx, () => [request(tx.store)]);
      return answer;
    });

  const change = (
    id: string,
    request: (jobs: ReturnType<typeof writing>['store'], key: number) => Promise<unknown>,
  ) =>
    use(async (db) => {
      const lookup = reading(db);
      const [key] = await commit(lookup, () => [lookup.store.index('id').getKey(id)]);
      if (key === undefined) return;
      const tx = writing(db);
      await commit(tx, () => [request(tx.store, key)]);
    });

  return {
    list: () => read((jobs) => jobs.getAll()),
    get: (id) => read((jobs) => jobs.index('id').get(id)),
    async count() {
      const [all, dead] = await read((jobs) =>
        Promise.all([jobs.count(), jobs.index('dead').count()]),
      );
      return all - dead;
    },
    add: (job) =>
      use(async (db) => {
        const tx = writing(db);
        await commit(tx, () => [tx.store.add(toRecord(job))]);
      }),
    update: (job) => change(job.id, (jobs, key) => jobs.put(toRecord(job), key)),
    remove: (id) => change(id, (jobs, key) => jobs.delete(key)),
    close,
  };
}
