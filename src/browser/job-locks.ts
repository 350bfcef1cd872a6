import type { QueueConnection } from '../queue/store.js';

export interface JobLocks extends Pick<QueueConnection, 'claim' | 'close'> {
  /** Waits for the job's lock, and holds it while `work` runs. */
  hold(id: string, work: () => Promise<void>): Promise<void>;
}

/** A Web Lock for each job. The browser frees a tab's locks however the tab ends. */
export function jobLocks(prefix: string, onFree: (id: string) => void): JobLocks {
  const watches = new Map<string, AbortController>();
  let closed = false;
  const lockOf = (id: string): string => `${prefix}:${id}`;

  async function watch(id: string): Promise<void> {
    if (closed || watches.has(id)) return;
    const controller = new AbortController();
    watches.set(id, controller);
    // Shared, so that all who watch are told at once and do not queue behind each other.
    const options = { mode: 'shared', signal: controller.signal } as const;
    await navigator.locks.request(lockOf(id), options, () => {}).catch(() => {});
    watches.delete(id);
    if (!closed) onFree(id);
  }

  return {
    async hold(id, work) {
      await navigator.locks.request(lockOf(id), work);
    },
    async claim(id, work) {
      return navigator.locks.request(lockOf(id), { ifAvailable: true }, async (lock) => {
        if (lock) await work();
        else watch(id);
        return !!lock;
      });
    },
    close() {
      closed = true;
      for (const controller of watches.values()) controller.abort();
    },
  };
}
