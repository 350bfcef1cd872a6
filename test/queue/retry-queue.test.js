import { getEventListeners } from 'node:events';
import * as fc from 'fast-check';
import {
  constantBackoff,
  createClient,
  permanent,
  RateLimitError,
  retryable,
  retryQueue,
  taperingBackoff,
} from 'steadfetch';
import { expect, test, vi } from 'vitest';
import {
  abortAt,
  advance,
  clock,
  delay,
  epoch,
  finish,
  outcome,
  runOnFakeTime,
} from '../support/fake-time.js';
import { recorder, script, url } from '../support/transport.js';
import { fail, watched } from './support.js';

runOnFakeTime();

test('retries without end, under one id, and reports it', async () => {
  const ids = new Set();
  const onEvent = recorder();
  const process = (_, { id, attempt }) => ids.add(id) && attempt < 20 && fail();
  const { queue, runs } = watched(process, { onEvent, name: 'mail' });
  const id = await queue.add('a');
  expect(await queue.size()).toBe(1);
  await finish(queue.drained());
  expect([runs.length, [...ids], await queue.size()]).toEqual([20, [id], 0]);
  expect(onEvent.types.slice(-3)).toEqual(['retry', 'attempt', 'success']);
  expect(onEvent.events.at(-1)).toMatchObject({ id, name: 'mail', attempt: 20, elapsed: clock() });
});

test('runs the earliest due first, in order of arrival, on one timer', async () => {
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.integer({ min: 1, max: 20 }), { minLength: 1, size: 'medium' }),
      async (delays) => {
        const start = clock();
        const { queue, runs } = watched(() => {});
        await Promise.all(delays.map((delay, n) => queue.add(n, { delay })));
        expect(vi.getTimerCount()).toBe(1);
        await finish(queue.drained());
        expect(runs).toEqual(
          delays.map((delay, n) => [n, start + delay]).sort((a, b) => a[1] - b[1]),
        );
      },
    ),
    { seed: 1, numRuns: 30 },
  );
});

test('keeps to its concurrency', async () => {
  const { queue, times } = watched(() => delay(100), { concurrency: 2 });
  for (const item of 'abcde') await queue.add(item);
  expect((await finish(queue.drained())).at).toBe(300);
  expect(times()).toEqual([0, 0, 100, 100, 200]);
});

test.each([
  ['exhausted', fail, { backoff: [10, 20] }, [0, 10, 30]],
  ['exhausted', fail, { backoff: constantBackoff(5), retries: 1 }, [0, 5]],
  ['permanent', () => Promise.reject(permanent('boom')), {}, [0]],
  ['permanent', fail, { retryIf: () => false }, [0]],
  ['permanent', () => Promise.reject('other'), { retryIf: fail }, [0]],
  [
    'exhausted',
    () => Promise.reject(retryable('boom', { after: 7 })),
    { retries: 1, retryIf: () => false },
    [0, 7],
  ],
])('hands a dead job to onFailure as %s (%#)', async (reason, process, options, expected) => {
  const { queue, dead, times } = watched(process, options);
  const id = await queue.add('a');
  await finish(queue.drained());
  expect(times()).toEqual(expected);
  expect(dead).toEqual([{ id, item: 'a', attempts: expected.length, error: 'boom', reason }]);
});

test("waits for the server's hint, and drops a status that is not transient", async () => {
  vi.spyOn(Math, 'random').mockReturnValue(0);
  const fetch = script([429, { 'retry-after': '3600' }], new RateLimitError('', 0), 503, 422);
  const api = createClient({ fetch, retry: false });
  const { queue, dead } = watched(() => api.post(url), { backoff: constantBackoff(10) });
  await queue.add('a');
  await finish(queue.drained());
  expect(fetch.sentAt).toEqual([0, 3_600_000, 3_600_010, 3_600_020]);
  expect(dead[0].error.response.status).toBe(422);
});

test('a job that gives a failed response has failed', async () => {
  const fetch = script(503, 422);
  const { queue, dead } = watched(() => fetch(url, {}), { backoff: [10, 10] });
  await queue.add('a');
  await finish(queue.drained());
  expect(dead).toMatchObject([{ attempts: 2, reason: 'permanent', error: { status: 422 } }]);
});

test('waits until the retryAt of a refusal', async () => {
  vi.spyOn(Math, 'random').mockReturnValue(0);
  const { queue, times } = watched(
    () => clock() || Promise.reject(new RateLimitError('', epoch + 9000)),
  );
  await queue.add('a');
  await finish(queue.drained());
  expect(times()).toEqual([0, 9000]);
});

test('serves as a ticker, with a final check at giveUpAfter', async () => {
  const { queue, dead, times } = watched(fail, {
    backoff: taperingBackoff({ fastest: 100, slowest: 1300 }),
  });
  await queue.add('a', { giveUpAfter: 600 });
  await finish(queue.drained());
  expect(times()).toEqual([0, 100, 200, 400, 600]);
  expect(dead[0].reason).toBe('timeout');
});

test('a change of the wall clock moves no job', async () => {
  const { queue, times } = watched(fail, { backoff: [100, 100] });
  await queue.add('a', { delay: 50, giveUpAfter: 1000 });
  vi.setSystemTime(epoch + 86_400_000);
  await finish(queue.drained());
  expect(times()).toEqual([50, 150, 250]);
});

test('skip() brings a job forward', async () => {
  const onEvent = ({ skip, attempt }) => skip && (attempt === 1 ? skip() : setTimeout(skip, 30));
  const { queue, times } = watched(fail, { backoff: [1000, 1000], onEvent });
  await queue.add('a');
  await finish(queue.drained());
  expect(times()).toEqual([0, 0, 30]);
});

test('close() lets running jobs finish, and starts no more', async () => {
  const { signal } = new AbortController();
  const { queue, runs } = watched(() => delay(100), { concurrency: 1, signal });
  for (const item of 'abc') await queue.add(item);
  await advance(10);
  const drained = outcome(queue.drained());
  expect((await finish(queue.close())).at).toBe(100);
  expect([runs.length, await queue.size()]).toEqual([1, 2]);
  expect((await drained).error.message).toBe('The queue is closed');
  await expect(queue.add('d')).rejects.toThrow('The queue is closed');
  expect(getEventListeners(signal, 'abort')).toEqual([]);
});

test('an abort reaches the running job, which is kept', async () => {
  const process = (_, { signal }) =>
    new Promise((_, reject) => signal.addEventListener('abort', reject));
  const { queue, dead } = watched(process, { signal: abortAt(50, 'left'), retries: 0 });
  await queue.add('a');
  expect(await finish(queue.drained())).toEqual({ error: 'left', at: 50 });
  expect([dead, await queue.size()]).toEqual([[], 1]);
});

test('an abort rejects drained() at once, even if a job ignores it', async () => {
  const { queue } = watched(() => delay(1000), { signal: abortAt(50, 'left') });
  await queue.add('a');
  expect(await finish(queue.drained())).toEqual({ error: 'left', at: 50 });
});

test('a full queue refuses add, also in a burst', async () => {
  const { queue } = watched(() => delay(10), { maxSize: 2 });
  const added = await Promise.allSettled([1, 2, 3].map((item) => queue.add(item)));
  expect(added.map(({ reason }) => reason?.message)).toEqual([
    undefined,
    undefined,
    'The queue is full with 2 jobs; raise `maxSize` or add later',
  ]);
  await finish(queue.drained());
  await queue.add(4);
  await finish(queue.drained());
});

test('a dead job or a broken onFailure is reported to the console', async () => {
  const report = vi.spyOn(console, 'error').mockImplementation(() => {});
  const ids = [];
  for (const onFailure of [undefined, fail]) {
    const queue = retryQueue(fail, { retries: 0, onFailure });
    ids.push(await queue.add('a'));
    await queue.drained();
  }
  expect(report.mock.calls).toEqual([
    [`steadfetch: job ${ids[0]} failed (exhausted) with boom`],
    [`steadfetch: onFailure threw for job ${ids[1]}: boom`],
  ]);
});

test('jobs that fail at once, for ever, still let timers fire', async () => {
  const { queue } = watched(fail, { backoff: constantBackoff(0), signal: abortAt(3, 'left') });
  await queue.add('a');
  expect((await finish(queue.drained())).error).toBe('left');
});

test('refuses bad input', async () => {
  expect(() => retryQueue()).toThrow(/`process`/);
  expect(() => retryQueue(fail, { concurrency: 0 })).toThrow(/`concurrency`/);
  expect(() => retryQueue(fail, { store: 'outbox' })).toThrow(/`store`/);
  await expect(retryQueue(fail).add(1, { delay: NaN })).rejects.toThrow(/`delay`/);
});
