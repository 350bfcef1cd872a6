import { redisLimitStore } from 'steadfetch/redis';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';

const claim = { rates: [{ limit: 1, window: 1000 }], cost: 1, margin: 0 };

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

/** A store whose client loses every command until it is healed, after its first call has failed. */
async function afterFailure(options) {
  let healthy = false;
  const sent = Promise.withResolvers();
  const evalsha = vi.fn(() => {
    sent.resolve();
    return healthy ? Promise.resolve([1, 0]) : new Promise(() => {});
  });
  const store = redisLimitStore({ evalsha }, 'api', options);
  const take = () => store.take('', claim).catch((error) => error.name);
  const start = performance.now();
  const failed = take().then(() => performance.now() - start);
  await sent.promise;
  await vi.runAllTimersAsync();
  const heal = () => {
    healthy = true;
  };
  return { take, evalsha, heal, failedAfter: await failed };
}

test('gives up after a second, and leaves no timer', async () => {
  const { failedAfter } = await afterFailure();
  expect([failedAfter, vi.getTimerCount()]).toEqual([1000, 0]);
});

test('leaves no timer after an answer', async () => {
  const store = redisLimitStore({ evalsha: async () => [1, 0] }, 'api');
  await store.take('', claim);
  expect(vi.getTimerCount()).toBe(0);
});

test('a long outage leaves few commands in the client, and ends even if it lost them', async () => {
  const { take, evalsha, heal } = await afterFailure();
  for (let call = 0; call < 600; call++) {
    expect(await take()).toBe('RateLimitError');
    await vi.advanceTimersByTimeAsync(100);
  }
  // The call, ten probes at growing gaps within 22.5 s, and then one each 5 s.
  expect(evalsha).toHaveBeenCalledTimes(1 + 10 + 7);
  heal();
  await vi.advanceTimersByTimeAsync(5000);
  await take();
  await vi.advanceTimersByTimeAsync(0);
  expect(await take()).toHaveProperty('slot');
});

test('an `onError` that throws changes nothing', async () => {
  const onError = vi.fn(() => Promise.reject(new Error('broken logger')));
  const { take } = await afterFailure({ onError });
  expect(await take()).toBe('RateLimitError');
  expect(onError).toHaveBeenCalledOnce();
});
