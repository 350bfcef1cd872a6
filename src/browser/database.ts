import { type DBSchema, type IDBPDatabase, openDB } from 'idb';
import { onNavigation } from '../platform/page-lifecycle.js';

export interface Format<Schema extends DBSchema> {
  version: number;
  create(db: IDBPDatabase<Schema>): void;
}

export interface Database<Schema extends DBSchema> {
  /** Runs `step` on an open connection, and explains the failures that a user can mend. */
  use<T>(step: (db: IDBPDatabase<Schema>) => Promise<T>): Promise<T>;
  close(): void;
}

const explanations = new Map([
  ['QuotaExceededError', 'is out of storage; free some space, or store less'],
  ['DataCloneError', 'cannot clone the item; store plain data, without functions or proxies'],
  ['VersionError', 'has a newer format, which is left intact; reload to get the newer app'],
  ['SecurityError', 'is refused by the browser; allow this site to store data'],
]);

function explain(database: string, cause: unknown): unknown {
  const { name } = Object(cause);
  const explanation = explanations.get(name);
  if (!explanation) return cause;
  return Object.assign(new Error(`The database "${database}" ${explanation}`, { cause }), { name });
}

/**
 * A database that opens on first use, and again whenever its connection has been lost. A page
 * that has been left keeps no connection, so that it can stay in the back/forward cache.
 */
export function database<Schema extends DBSchema>(
  name: string,
  format: Format<Schema>,
): Database<Schema> {
  let connection: Promise<IDBPDatabase<Schema>> | undefined;
  let stopListening: (() => void) | undefined;
  let isAway = false;
  let isClosed = false;

  function disconnect(): void {
    connection?.then(
      (db) => db.close(),
      () => {},
    );
    connection = undefined;
  }

  function onLeave(): void {
    isAway = true;
    disconnect();
  }

  function onReturn(): void {
    isAway = false;
  }

  async function connect(): Promise<IDBPDatabase<Schema>> {
    if (isClosed) throw new Error(`The database "${name}" is closed`);
    stopListening ??= onNavigation(onLeave, onReturn);
    return openDB<Schema>(name, format.version, {
      upgrade: format.create,
      // Another tab wants to upgrade or delete the database, and must not wait for this one.
      blocking: disconnect,
      terminated: disconnect,
    });
  }

  return {
    async use(step) {
      // A last step of a page that is being left gets a connection of its own.
      const isTemporary = isAway;
      const current = connection ?? connect();
      if (!isTemporary) connection = current;
      let db: IDBPDatabase<Schema> | undefined;
      try {
        db = await current;
        const result = step(db);
        // The transaction that the step has begun still runs to its end.
        if (isTemporary) db.close();
        return await result;
      } catch (error) {
        // Safari loses connections without an event, and then refuses every transaction.
        const isLost = !db || ['InvalidStateError', 'UnknownError'].includes(Object(error).name);
        if (isLost && connection === current) disconnect();
        throw explain(name, error);
      }
    },
    close() {
      isClosed = true;
      stopListening?.();
      disconnect();
    },
  };
}

/**
 * Makes a transaction's requests and commits it in the same task. Left to commit by itself, it
 * would wait for this tab to hear the answers, and a frozen tab would lock the others out.
 *
 * Firefox aborts such a transaction only if its last request fails, so one that may fail goes last.
 */
export async function commit<const Requests extends readonly unknown[]>(
  transaction: { done: Promise<void>; commit(): void },
  makeRequests: () => Requests,
): Promise<{ -readonly [Index in keyof Requests]: Awaited<Requests[Index]> }> {
  const { done } = transaction;
  done.catch(() => {});
  const answers = Promise.all(makeRequests());
  transaction.commit();
  const [outcome, ending] = await Promise.allSettled([answers, done]);
  // A request's own error says the most, unless it only says that the transaction was aborted.
  if (outcome.status === 'rejected' && outcome.reason.name !== 'AbortError') throw outcome.reason;
  if (ending.status === 'rejected') throw ending.reason;
  return answers;
}
