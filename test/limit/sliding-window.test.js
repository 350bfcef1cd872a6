import * as fc from 'fast-check';
import { RateLimitError, slidingWindow } from 'steadfetch';
import { expect, test, vi } from 'vitest';
import {
  abortAt,
  advance,
  clock,
  delay,
  finish,
  outcome,
  runOnFakeTime,
} from '../support/fake-time.js';

runOnFakeTime();

const madeOnRealTime = slidingWindow({ limit: 1, window: 1000 });

/** When each of these claims is granted, if each holds its slot for `hold` ms. */
async function grantTimes(limiter, claims, hold = 0) {
  const work = () => (hold ? ((at) => delay(hold).then(() => at))(clock()) : clock());
  const { value } = await finish(
    Promise.all(claims.map((claim) => limiter.run(work, claim).catch((error) => error))),
  );
  return value;
}
const some = (count) => Array(count).fill({});
const perSecond = (limit, options) => slidingWindow({ limit, window: 1000 }, options);

test('allows a burst, and then its rate', async () => {
  expect(await grantTimes(perSecond(2), some(5))).toEqual([0, 0, 1000, 1000, 2000]);
});

test.each([
  [undefined, 120, 1120],
  [undefined, 900, 1500],
  [50, 120, 1050],
  [0, 120, 1000],
])('with margin %s, a slot held for %i ms frees at %i', async (margin, hold, free) => {
  expect(await grantTimes(perSecond(1, { margin }), some(2), hold)).toEqual([0, free]);
});

test('takes several rates together', async () => {
  const limiter = slidingWindow([
    { limit: 2, window: 100 },
    { limit: 3, window: 1000 },
  ]);
  expect(await grantTimes(limiter, some(7))).toEqual([0, 0, 100, 1000, 1000, 1100, 2000]);
});

test('counts costs, in order, and refuses one above the limit', async () => {
  const times = await grantTimes(
    perSecond(10),
    [6, 6, 1, 11].map((cost) => ({ cost })),
  );
  expect(times).toEqual([
    0,
    1000,
    1000,
    new RangeError('`cost` must be at most the limit of 10; got 11'),
  ]);
});

test('keeps keys apart', async () => {
  const claims = ['a', 'a', '__proto__', 'b'].map((key) => ({ key }));
  expect(await grantTimes(perSecond(1), claims)).toEqual([0, 1000, 0, 0]);
});

test('serves by priority, and first in, first out within each', async () => {
  const claims = ['auto', 'low', undefined, 'high', 'auto', 'high'].map((priority) => ({
    priority,
  }));
  expect(await grantTimes(perSecond(1), claims)).toEqual([0, 5000, 3000, 1000, 4000, 2000]);
});

test('keeps to its concurrency, and a second release is harmless', async () => {
  const limiter = perSecond(100, { concurrency: 2 });
  const release = await limiter.acquire();
  release();
  release();
  expect(await grantTimes(limiter, some(5), 10)).toEqual([0, 0, 10, 10, 20]);
});

test('an aborted waiter leaves at once, and uses no slot', async () => {
  const limiter = perSecond(3);
  await limiter.run(clock, { cost: 2 });
  const left = outcome(limiter.acquire({ cost: 3, signal: abortAt(10, 'left') }));
  expect(await grantTimes(limiter, some(1))).toEqual([10]);
  expect(await left).toEqual({ error: 'left', at: 10 });
});

test.each([0, 500])(
  'an abort right after the grant gives the slot back (margin %i)',
  async (margin) => {
    const limiter = perSecond(1, { margin });
    const controller = new AbortController();
    const left = outcome(limiter.acquire({ signal: controller.signal }));
    controller.abort('left');
    expect(await grantTimes(limiter, some(1))).toEqual([0]);
    expect((await left).error).toBe('left');
  },
);

test('the last waiter to leave takes the timer along', async () => {
  const limiter = perSecond(1);
  await limiter.run(clock);
  outcome(limiter.acquire({ signal: abortAt(10) }));
  await advance(10);
  expect(vi.getTimerCount()).toBe(0);
});

test.each([
  [0, [0]],
  [2, [0, 1000, 2000]],
])('a queue of %i refuses the rest at once', async (maxQueue, granted) => {
  const times = await grantTimes(perSecond(1, { maxQueue }), some(granted.length + 1));
  expect(times).toEqual([...granted, expect.any(RateLimitError)]);
});

test('has one timer, however many wait', async () => {
  const limiter = perSecond(500);
  const all = Promise.all(some(2000).map(() => limiter.run(clock)));
  await advance(0);
  expect(vi.getTimerCount()).toBe(1);
  expect((await finish(all)).at).toBe(3000);
});

test('run releases after a throw', async () => {
  const limiter = perSecond(9, { concurrency: 1 });
  await expect(limiter.run(() => Promise.reject('boom'))).rejects.toBe('boom');
  expect(await limiter.run(clock)).toBe(0);
});

test('no window ever holds more than its limit, wherever the server counts', async () => {
  const rate = fc.record({
    limit: fc.integer({ min: 3, max: 8 }),
    window: fc.integer({ min: 1, max: 300 }),
  });
  const call = fc.record({
    at: fc.nat(400),
    cost: fc.integer({ min: 1, max: 3 }),
    up: fc.nat(50),
    down: fc.nat(200),
    priority: fc.constantFrom('high', 'auto', 'low'),
  });
  await fc.assert(
    fc.asyncProperty(
      fc.array(rate, { minLength: 1, maxLength: 3 }),
      fc.array(call, { size: 'medium', maxLength: 40 }),
      async (rates, calls) => {
        const limiter = slidingWindow(rates, { margin: 50 });
        const arrivals = [];
        const send = async ({ at, up, down, ...claim }) => {
          await delay(at);
          const release = await limiter.acquire(claim);
          arrivals.push({ at: clock() + up, cost: claim.cost });
          await delay(up + down).then(release);
        };
        await finish(Promise.all(calls.map(send)));
        expect(arrivals).toHaveLength(calls.length);
        for (const { limit, window } of rates) {
          for (const { at } of arrivals) {
            const inside = arrivals.filter((other) => other.at >= at && other.at < at + window);
            expect(inside.reduce((sum, { cost }) => sum + cost, 0)).toBeLessThanOrEqual(limit);
          }
        }
      },
    ),
    { seed: 1, numRuns: 60 },
  );
});

test.each([
  [() => perSecond(0), RangeError, /`limit`.*got 0/],
  [() => slidingWindow({ limit: 1 }), TypeError, /`window`/],
  [() => slidingWindow([]), TypeError, /`rate`/],
  [() => slidingWindow(), TypeError, /`limit`/],
  [
    () => slidingWindow({ limit: 1, window: 1, concurrency: 2 }),
    Error,
    /`concurrency` must be in the second argument/,
  ],
  [() => perSecond(1, { concurrency: 0 }), RangeError, /`concurrency`/],
  [() => perSecond(1, { margin: '5' }), TypeError, /`margin`/],
  [() => perSecond(1, { key: 'a' }), TypeError, /`key`/],
  [() => perSecond(1, { store: {} }), TypeError, /`store`/],
  [() => perSecond(1, { maxConcurrent: 1 }), TypeError, /no option `maxConcurrent`/],
])('refuses %s', (make, kind, message) => {
  expect(make).toThrow(kind);
  expect(make).toThrow(message);
});

test('a limiter that was made before the clock was faked holds nothing back', async () => {
  expect(await grantTimes(madeOnRealTime, [{}, {}])).toEqual([0, 1000]);
});
