import { check } from '../options/check.js';
import type { QueueStore } from '../queue/store.js';
import { requireFeatures } from './features.js';
import { jobLocks } from './job-locks.js';
import { jobTable } from './job-table.js';

/**
 * Keeps a `retryQueue`'s jobs in IndexedDB, where they survive a reload and are shared by every
 * tab and worker that uses the same `name`. No two of them run a job at the same time. Delivery is
 * at least once, so send the job's `id` as an idempotency key.
 *
 * Items must suit `structuredClone`. Without IndexedDB or Web Locks, the queue's `add` rejects.
 *
 * @example
 * const outbox = retryQueue(
 *   (note: Note, { id, signal }) =>
 *     api.post('notes', { json: note, headers: { 'Idempotency-Key': id }, signal }),
 *   { store: indexedDbQueueStore('notes') },
 * );
 * await outbox.add({ text: 'Hello' });
 */
export function indexedDbQueueStore(name: string): QueueStore {
  check(typeof name === 'string' && name, 'name', name, 'a string that is not empty');
  const fullName = `steadfetch:queue:${name}`;

  return {
    async open(onChange) {
      requireFeatures('indexedDbQueueStore');
      const table = jobTable(fullName);
      const locks = jobLocks(fullName, onChange);
      const channel = new BroadcastChannel(fullName);
      channel.onmessage = ({ data }) => typeof data === 'string' && onChange(data);

      return {
        ...table,
        claim: locks.claim,
        add: (job) =>
          locks.hold(job.id, async () => {
            // The others now wait for the lock, so they get the job even if this tab dies next.
            channel.postMessage(job.id);
            await table.add(job);
            // For a queue that has opened in between.
            channel.postMessage(job.id);
          }),
        close() {
          channel.close();
          locks.close();
          table.close();
        },
      };
    },
  };
}
