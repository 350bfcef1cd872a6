import { retryQueue } from 'steadfetch';
import { expect, test, vi } from 'vitest';
import { clock, epoch, finish, runOnFakeTime } from '../support/fake-time.js';
import { sharedStore, watched } from './support.js';

runOnFakeTime();

/** A store that holds these items, all due now. `changes` replace its methods. */
function storeWith(items, changes = () => ({})) {
  const job = { attempts: 0, addedAt: epoch, dueAt: epoch, giveUpAt: Infinity };
  const jobs = new Map(items.map((item) => [`${item}`, { ...job, id: `${item}`, item }]));
  const connection = {
    list: async () => [...jobs.values()],
    get: async (id) => jobs.get(id),
    update: async (changed) => void jobs.set(changed.id, changed),
    remove: async (id) => void jobs.delete(id),
    count: async () => jobs.size,
    claim: (_, work) => work().then(() => true),
    close() {},
  };
  return { open: async () => ({ ...connection, ...changes(connection) }) };
}

test('stored jobs keep their order while the wall clock ticks', async () => {
  // The wall clock has whole milliseconds, so it drifts against the monotonic one between ticks.
  let time = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => {
    time += 0.01;
    return time;
  });
  vi.spyOn(Date, 'now').mockImplementation(() => epoch + Math.floor(time));
  const items = Array.from({ length: 300 }, (_, n) => n);
  const ran = [];
  const queue = retryQueue((item) => ran.push(item), { store: storeWith(items), concurrency: 1 });
  await finish(queue.drained());
  expect(ran).toEqual(items);
});

test.each(['update', 'remove'])(
  'a job is not lost when the store fails to %s it',
  async (method) => {
    const report = vi.spyOn(console, 'error').mockImplementation(() => {});
    const store = storeWith(['a'], (connection) => ({
      [method]: vi.fn(connection[method]).mockRejectedValueOnce(new Error('disk')),
    }));
    const ranAt = [];
    const process = () =>
      ranAt.push(clock()) === 1 && method === 'update' && Promise.reject('boom');
    const queue = retryQueue(process, { store, backoff: [10] });
    await finish(queue.drained());
    expect([ranAt, await queue.size()]).toEqual([[0, 5000], 0]);
    expect(report.mock.calls).toEqual([["steadfetch: the queue's store failed with Error: disk"]]);
  },
);

test('a store may pass `work` something that is no signal', async () => {
  const store = sharedStore(() => ({
    claim: (name, work) => work({ name, mode: 'exclusive' }).then(() => true),
  }));
  const { queue, runs } = watched(() => {}, { store });
  await queue.add('a');
  await finish(queue.drained());
  expect(runs).toEqual([['a', 0]]);
});
