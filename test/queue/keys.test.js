import * as fc from 'fast-check';
import { constantBackoff, permanent, retryQueue } from 'steadfetch';
import { expect, test, vi } from 'vitest';
import { advance, clock, delay, finish, runOnFakeTime } from '../support/fake-time.js';
import { fail, sharedStore, watched } from './support.js';

runOnFakeTime();

test('a failing job holds back its own key, and no other', async () => {
  const process = (item, { attempt }) => item === 'a1' && attempt < 3 && fail();
  const { queue, runs } = watched(process, { backoff: constantBackoff(100) });
  for (const item of ['a1', 'a2', 'b1']) await queue.add(item, { key: item[0] });
  await queue.add('plain');
  await finish(queue.drained());
  expect(runs.map(String)).toEqual(['a1,0', 'b1,0', 'plain,0', 'a1,100', 'a1,200', 'a2,200']);
});

test('a delayed job is not overtaken, and the empty string is a key', async () => {
  const { queue, runs } = watched(() => {});
  await queue.add('first', { key: '', delay: 50 });
  await queue.add('second', { key: '' });
  await finish(queue.drained());
  expect(runs.map(String)).toEqual(['first,50', 'second,50']);
});

test.each([
  ['resolves', () => delay(70)],
  ['throws', () => delay(70).then(fail)],
])('a key goes on when the onFailure of its dead job %s', async (_, onFailure) => {
  vi.spyOn(console, 'error').mockImplementation(() => {});
  for (const store of [undefined, sharedStore()]) {
    const start = clock();
    const process = (item) => item === 'bad' && Promise.reject(permanent('no'));
    const { queue, times } = watched(process, { onFailure, store });
    for (const item of ['bad', 'good']) await queue.add(item, { key: 'a' });
    await finish(queue.drained());
    expect(times()).toEqual([start, start + 70]);
  }
});

test('a dead job that stays stored is reported once, and holds nothing back', async () => {
  const report = vi.spyOn(console, 'error').mockImplementation(() => {});
  const store = sharedStore();
  for (const item of ['bad', 'good']) {
    const queue = retryQueue((item) => item === 'bad' && fail(), { store, retries: 0 });
    await queue.add(item, { key: 'a' });
    await queue.drained();
    expect(await queue.jobs()).toMatchObject([{ item: 'bad', key: 'a', state: 'dead' }]);
    await queue.close();
  }
  expect(report).toHaveBeenCalledOnce();
});

test('jobs keep the order of the calls to add, however slow each write is', async () => {
  const store = sharedStore(({ add }) => ({ add: (job) => delay(job.item).then(() => add(job)) }));
  const { queue, runs } = watched(() => {}, { store });
  const added = Promise.all([30, 20, 10].map((item) => queue.add(item, { key: 'a' })));
  await finish(added.then(queue.drained));
  expect(runs.map(([item]) => item)).toEqual([30, 20, 10]);
});

test('a queue that has missed a job still runs it before the next of its key', async () => {
  const store = sharedStore();
  const { queue, runs } = watched(() => {}, { store });
  await queue.size();
  const times = { addedAt: Date.now(), dueAt: Date.now() + 40, giveUpAt: Infinity };
  store.jobs.set('missed', { id: 'missed', item: 'first', key: 'a', attempts: 0, ...times });
  await queue.add('second', { key: 'a' });
  await finish(queue.drained());
  expect(runs.map(String)).toEqual(['first,40', 'second,40']);
});

test('queues on one store run each key one at a time, in order', async () => {
  const job = fc.record({
    key: fc.constantFrom('a', 'b', 'c'),
    tab: fc.nat(2),
    failures: fc.nat(2),
    takes: fc.nat(20),
    gap: fc.nat(10),
    isCancelled: fc.boolean(),
  });
  const property = fc.asyncProperty(fc.array(job, { size: 'medium' }), async (jobs) => {
    const store = sharedStore();
    const [log, expected] = [0, 1].map(() => ({ a: [], b: [], c: [] }));
    const process = async ({ key, number, failures, takes }, { attempt }) => {
      log[key].push(`start ${number}`);
      await delay(takes);
      log[key].push(`end ${number}`);
      if (attempt <= failures) await fail();
    };
    const queues = [1, 2, 3].map((concurrency) =>
      retryQueue(process, { store, concurrency, backoff: constantBackoff(5) }),
    );
    for (const [number, job] of jobs.entries()) {
      const id = await queues[job.tab].add({ ...job, number }, { key: job.key });
      const isRemoved = job.isCancelled && (await queues[(job.tab + 1) % 3].remove(id));
      for (let n = 0; !isRemoved && n <= job.failures; n++) {
        expected[job.key].push(`start ${number}`, `end ${number}`);
      }
      await advance(job.gap);
    }
    await finish(Promise.all(queues.map((queue) => queue.drained())));
    expect([log, store.jobs.size]).toEqual([expected, 0]);
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

test('a store without first() runs plain jobs, and refuses a key', async () => {
  const store = sharedStore(() => ({ first: undefined, claimed: undefined }));
  const { queue, runs } = watched(() => {}, { store });
  await expect(queue.add('a', { key: 'a' })).rejects.toThrow(
    'This `store` cannot keep jobs in order by `key`; it needs `first(key)`',
  );
  await queue.add('b');
  await queue.drained();
  expect(runs).toEqual([['b', 0]]);
});

test('refuses a key that is not a string', async () => {
  await expect(retryQueue(fail).add('a', { key: 7 })).rejects.toThrow('`key` must be a string');
});
