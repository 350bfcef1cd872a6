import { beforeEach, expect, test, vi } from 'vitest';
import { advance, epoch, finish, never, runOnFakeTime } from '../support/fake-time.js';
import { sharedStore, watched } from './support.js';

runOnFakeTime();
beforeEach(() => void vi.spyOn(console, 'error').mockImplementation(() => {}));

const stored = {
  id: 'a',
  item: 'a',
  attempts: 0,
  addedAt: epoch,
  dueAt: epoch,
  giveUpAt: Infinity,
};

/** A store with one job, which fails to open so many times. */
function failingToOpen(times) {
  const store = sharedStore();
  store.jobs.set('a', stored);
  const open = vi.fn(store.open);
  for (let n = 0; n < times; n++) open.mockRejectedValueOnce(new Error('disk'));
  return { open };
}

test('a failed open is tried again every 5 s, and reported once', async () => {
  const { runs } = watched(() => {}, { store: failingToOpen(3) });
  await advance(60_000);
  expect(runs).toEqual([['a', 15_000]]);
  expect(console.error.mock.calls).toEqual([
    ["steadfetch: the queue's store failed with Error: disk"],
  ]);
});

test('a method tries to open the store at once', async () => {
  const { queue, runs } = watched(() => {}, { store: failingToOpen(1) });
  await expect(queue.add('refused')).rejects.toThrow('disk');
  await queue.add('b');
  await queue.drained();
  expect(runs.map(String)).toEqual(['a,0', 'b,0']);
});

test('a closed queue opens its store no more', async () => {
  const store = failingToOpen(1);
  const { queue } = watched(() => {}, { store });
  await advance(10);
  await queue.close();
  await expect(queue.size()).rejects.toThrow('The queue is closed');
  await advance(60_000);
  expect(store.open).toHaveBeenCalledOnce();
});

test('news of a job is not lost when reading it fails', async () => {
  const store = sharedStore(({ get }) => ({ get: vi.fn(get).mockRejectedValueOnce('disk') }));
  const { queue, runs } = watched(() => {}, { store });
  await queue.size();
  await (await store.open(() => {})).add(stored);
  await advance(60_000);
  expect(runs).toEqual([['a', 5000]]);
});

test('a job whose claim is lost is aborted, and runs again as the same attempt', async () => {
  const claims = [];
  const store = sharedStore(() => ({
    claim: (_, work) =>
      work(claims[claims.push(new AbortController()) - 1].signal).then(() => true),
  }));
  const contexts = [];
  const process = (_, context) => contexts.push(context) === 1 && never();
  const { queue, dead } = watched(process, { store, retries: 0 });
  await queue.add('a');
  await advance(10);
  claims[0].abort();
  await finish(queue.drained());
  expect(contexts.map(({ attempt, signal }) => [attempt, signal.aborted])).toEqual([
    [1, true],
    [1, false],
  ]);
  expect([dead, console.error.mock.calls]).toEqual([[], []]);
});

test('a first() that gives the wrong job is reported, and does not spin', async () => {
  const store = sharedStore(() => ({ first: async () => ({ ...stored, reported: true }) }));
  const { queue, runs } = watched(() => {}, { store });
  await queue.add('b', { key: 'b' });
  await advance(4000);
  await queue.close();
  expect([runs, console.error.mock.calls]).toEqual([[], [[expect.stringMatching(/first\(key\)/)]]]);
});
