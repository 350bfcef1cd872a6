import { constantBackoff, retryQueue } from 'steadfetch';
import { expect, test, vi } from 'vitest';
import { advance, delay, epoch, finish, runOnFakeTime } from '../support/fake-time.js';
import { fail, sharedStore, watched } from './support.js';

runOnFakeTime();

test('jobs() lists what waits and runs, in the order added', async () => {
  const { queue } = watched((item) => (item === 'slow' ? delay(100) : fail()), { backoff: [500] });
  const ids = [
    await queue.add('slow', { key: 'a' }),
    await queue.add('failing'),
    await queue.add('behind', { key: 'a' }),
  ];
  await advance(10);
  expect(await queue.jobs()).toEqual([
    { id: ids[0], item: 'slow', key: 'a', attempts: 0, dueAt: epoch, state: 'running' },
    { id: ids[1], item: 'failing', attempts: 1, dueAt: epoch + 500, state: 'waiting' },
    { id: ids[2], item: 'behind', key: 'a', attempts: 0, dueAt: epoch, state: 'waiting' },
  ]);
  await finish(queue.drained());
  expect(await queue.jobs()).toEqual([]);
});

test('remove() takes a waiting job, and leaves a running one alone', async () => {
  const { queue, runs, dead } = watched(() => delay(100));
  const running = await queue.add('running');
  const waiting = await queue.add('waiting', { key: 'a', delay: 60_000 });
  await queue.add('behind', { key: 'a' });
  await advance(10);
  const removed = await Promise.all([running, waiting, waiting, 'unknown'].map(queue.remove));
  expect(removed).toEqual([false, true, false, false]);
  expect((await finish(queue.drained())).at).toBe(110);
  expect([runs.map(String), dead]).toEqual([['running,0', 'behind,10'], []]);
});

test('a job that falls due while it is being removed does not run', async () => {
  const store = sharedStore(({ remove }) => ({ remove: (id) => delay(20).then(() => remove(id)) }));
  const { queue, runs } = watched(() => {}, { store });
  const id = await queue.add('a', { delay: 10 });
  expect(await finish(queue.remove(id))).toEqual({ value: true, at: 20 });
  expect(runs).toEqual([]);
});

test('a job still runs when the store fails to remove it', async () => {
  const remove = vi.fn().mockImplementationOnce(() => delay(20).then(fail));
  const { queue, times } = watched(() => {}, { store: sharedStore(() => ({ remove })) });
  const id = await queue.add('a', { delay: 10 });
  expect((await finish(queue.remove(id))).error).toBe('boom');
  expect(times()).toEqual([20]);
});

test('pause() lets the running job end, and starts none until resume()', async () => {
  const { queue, times } = watched(() => delay(100), { concurrency: 1 });
  for (const item of 'ab') await queue.add(item);
  await advance(10);
  queue.pause();
  await queue.add('c');
  await advance(990);
  expect([await queue.size(), vi.getTimerCount()]).toEqual([2, 0]);
  queue.resume();
  await finish(queue.drained());
  expect(times()).toEqual([0, 1000, 1100]);
});

test('resume() makes failed jobs due now, but not delayed ones', async () => {
  const process = (item, { attempt }) => item === 'failed' && attempt === 1 && fail();
  const { queue, runs } = watched(process, { backoff: constantBackoff(9000) });
  await queue.add('failed');
  await queue.add('delayed', { delay: 500 });
  await advance(100);
  queue.resume();
  await finish(queue.drained());
  expect(runs.map(String)).toEqual(['failed,0', 'failed,100', 'delayed,500']);
});

test('jobs() shows a job that resume() has made due', async () => {
  const { queue } = watched(fail, { backoff: [9000] });
  await queue.add('a');
  await advance(100);
  const dueIn = async () => (await queue.jobs())[0].dueAt - Date.now();
  expect(await dueIn()).toBe(8900);
  queue.resume();
  queue.pause();
  expect(await dueIn()).toBe(0);
  await queue.close();
});

test('resume() does not reopen a closed queue', async () => {
  const { queue, runs } = watched(() => {});
  await queue.add('a', { delay: 10 });
  await queue.close();
  queue.resume();
  await advance(100);
  expect(runs).toEqual([]);
  await expect(queue.jobs()).rejects.toThrow('The queue is closed');
  await expect(queue.remove('a')).rejects.toThrow('The queue is closed');
});

test('a subscriber can follow every state of a job, until it stops', async () => {
  const process = (_, { attempt }) => delay(10).then(() => attempt === 1 && fail());
  const { queue } = watched(process, { backoff: [10] });
  const seen = [];
  queue.subscribe(() => JSON.parse('a listener that throws'));
  queue.subscribe(fail);
  const stop = queue.subscribe(async () => {
    const shown = `${(await queue.jobs()).map((job) => `${job.state} ${job.attempts}`)}`;
    if (shown !== (seen.at(-1) ?? '')) seen.push(shown);
  });
  await queue.add('a', { delay: 10 });
  await finish(queue.drained());
  stop();
  await queue.add('b');
  await finish(queue.drained());
  expect(seen).toEqual(['waiting 0', 'running 0', 'waiting 1', 'running 1', '']);
});

test('drained() ends when another queue removes the last job', async () => {
  const store = sharedStore();
  const [one, other] = [retryQueue(fail, { store }), retryQueue(fail, { store })];
  const id = await one.add('a', { delay: 60_000 });
  const drained = one.drained();
  await advance(10);
  await other.remove(id);
  expect((await finish(drained)).at).toBe(10);
});

test('refuses bad input', async () => {
  expect(() => retryQueue(fail).subscribe()).toThrow('`listener` must be a function');
  expect(() => retryQueue(fail, { maxRetryAfter: -1 })).toThrow(/`maxRetryAfter`/);
  await expect(retryQueue(fail).remove({ id: 'a' })).rejects.toThrow(/`id`/);
});
