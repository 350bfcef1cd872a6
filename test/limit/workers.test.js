import { slidingWindow } from 'steadfetch';
import { beforeEach, expect, test, vi } from 'vitest';
import { advance, clock, finish, never, runOnFakeTime } from '../support/fake-time.js';

// When a request to a Worker ends, its timers are dropped and its promises never settle.
const endRequests = () => vi.clearAllTimers();

runOnFakeTime();
beforeEach(() => {
  vi.stubGlobal('WebSocketPair', class {});
});

test('a waiter goes on when the request that set the timer has ended', async () => {
  const limiter = slidingWindow({ limit: 1, window: 100 });
  await limiter.run(clock);
  limiter.acquire().catch(() => {});
  await advance(1);
  endRequests();
  const start = clock();
  expect((await finish(limiter.run(clock))).value - start).toBeLessThan(1000);
});

test('a waiter goes on when the request that asked the store has ended', async () => {
  const take = vi.fn(async () => ({ slot: 1 })).mockImplementationOnce(never);
  const store = { take, settle() {}, refund() {}, pause() {} };
  const limiter = slidingWindow({ limit: 9, window: 100 }, { store });
  limiter.acquire().catch(() => {});
  endRequests();
  const start = clock();
  expect((await finish(limiter.run(clock))).value - start).toBeLessThan(1000);
});

test('a slot comes back when its request has ended, and not while that lives', async () => {
  const limiter = slidingWindow({ limit: 9, window: 100 }, { concurrency: 1 });
  const release = await limiter.acquire();
  const second = vi.fn();
  limiter.acquire().then(second);
  await advance(5000);
  expect(second).not.toHaveBeenCalled();
  release();
  await advance(0);
  endRequests();
  const start = clock();
  expect((await finish(limiter.run(clock))).value - start).toBeLessThan(1000);
});
