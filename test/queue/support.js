import { retryQueue } from 'steadfetch';
import { clock } from '../support/fake-time.js';

export const fail = () => Promise.reject('boom');

/** A queue that notes each run and each dead job. */
export function watched(process, options) {
  const runs = [];
  const dead = [];
  const run = (item, context) => runs.push([item, clock()]) && process(item, context);
  const queue = retryQueue(run, { onFailure: (job) => dead.push(job), ...options });
  return { queue, runs, dead, times: () => runs.map(([, at]) => at) };
}

/** A store that several queues can open, as tabs do. `changes` replace a connection's methods. */
export function sharedStore(changes = () => ({})) {
  const jobs = new Map();
  const claimed = new Set();
  const listeners = new Set();
  async function open(onChange) {
    const tell = (id) => {
      for (const listener of listeners) if (listener !== onChange) listener(id);
    };
    const connection = {
      list: async () => [...jobs.values()],
      get: async (id) => jobs.get(id),
      first: async (key) => [...jobs.values()].find((job) => job.key === key && !job.reported),
      add: async (job) => jobs.set(job.id, job) && tell(job.id),
      update: async (job) => void jobs.set(job.id, job),
      remove: async (id) => void jobs.delete(id),
      count: async () => [...jobs.values()].filter((job) => !job.failure).length,
      claimed: async () => [...claimed],
      async claim(id, work) {
        if (claimed.has(id)) return false;
        claimed.add(id);
        await work().finally(() => claimed.delete(id) && tell(id));
        return true;
      },
      close: () => listeners.delete(onChange),
    };
    listeners.add(onChange);
    return { ...connection, ...changes(connection) };
  }
  return { jobs, open };
}
