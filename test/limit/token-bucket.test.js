import * as fc from 'fast-check';
import { createFetch, slidingWindow, tokenBucket } from 'steadfetch';
import { describe, expect, test, vi } from 'vitest';
import { advance, clock, delay, finish, outcome, runOnFakeTime } from '../support/fake-time.js';

runOnFakeTime();

const url = 'https://api.test/';
const evenly = { limit: 20, window: 1000, burst: 1 };
const times = (count, make) => Promise.all(Array.from({ length: count }, (_, i) => make(i)));
const starts = async (limiter, count, options) =>
  (await finish(times(count, () => limiter.run(clock, options)))).value;

/** Sends calls at once to a server with this very bucket. Each may be slow to arrive or to answer. */
async function race(rate, count, { travel = () => 0, work = () => 0, options } = {}) {
  const { limit, window, burst } = rate;
  const began = clock();
  const sentAt = [];
  let [used, at, refused] = [0, began, 0];
  const fetch = async () => {
    const index = sentAt.push(clock() - began) - 1;
    if (travel(index)) await delay(travel(index));
    used = Math.max(0, used - ((clock() - at) * limit) / window);
    at = clock();
    if (used + 1 > burst + 1e-9) refused++;
    else used++;
    if (work(index)) await delay(work(index));
    return new Response();
  };
  const send = createFetch({ fetch, rateLimit: tokenBucket(rate, options) });
  await finish(times(count, () => send(url)));
  return { sentAt, refused };
}

describe('the rate', () => {
  test('allows a burst of the limit, and then refills evenly', async () => {
    const limiter = tokenBucket({ limit: 4, window: 1000 });
    expect(await starts(limiter, 7)).toEqual([0, 0, 0, 0, 250, 500, 750]);
  });

  test('spaces every call when the burst is 1', async () => {
    expect(await starts(tokenBucket(evenly), 4)).toEqual([0, 50, 100, 150]);
  });

  test('saves up no more than the burst, which may be above the limit', async () => {
    const limiter = tokenBucket({ limit: 1, window: 100, burst: 3 });
    await starts(limiter, 3);
    await advance(60_000);
    expect(await starts(limiter, 4)).toEqual([60_000, 60_000, 60_000, 60_100]);
  });

  test('makes a call wait for as much as it costs', async () => {
    const limiter = tokenBucket({ limit: 100, window: 1000 });
    const calls = [80, 50, 0, 100].map((cost) => limiter.run(clock, { cost }));
    expect((await finish(Promise.all(calls))).value).toEqual([0, 300, 300, 1300]);
  });

  test('fills the burst exactly with fractional costs', async () => {
    const limiter = tokenBucket({ limit: 0.3, window: 300 });
    expect(await starts(limiter, 3, { cost: 0.1 })).toEqual([0, 0, 0]);
  });

  test('gives each key a bucket', async () => {
    const limiter = tokenBucket(evenly);
    const calls = ['a', 'b', 'a'].map((key) => limiter.run(clock, { key }));
    expect((await finish(Promise.all(calls))).value).toEqual([0, 0, 50]);
  });

  test('is not refilled by a jump of the wall clock', async () => {
    const limiter = tokenBucket({ limit: 1, window: 500 });
    await starts(limiter, 1);
    vi.setSystemTime(Date.now() + 3_600_000);
    expect(await starts(limiter, 1)).toEqual([500]);
  });

  test.each([250, 0])('gives back all of an aborted call, at margin %i', async (margin) => {
    const limiter = tokenBucket({ limit: 10, window: 1000 }, { margin });
    await starts(limiter, 1, { cost: 4 });
    const controller = new AbortController();
    const aborted = outcome(limiter.acquire({ cost: 5, signal: controller.signal }));
    controller.abort();
    const calls = [6, 1].map((cost) => limiter.run(clock, { cost }));
    expect((await finish(Promise.all(calls))).value).toEqual([0, 100]);
    expect((await aborted).error).toBe(controller.signal.reason);
  });
});

describe('on a network', () => {
  test('waits for the response to a request on a cold connection', async () => {
    const result = await race(evenly, 3, { travel: (index) => (index ? 0 : 200) });
    expect(result).toEqual({ sentAt: [0, 250, 300], refused: 0 });
  });

  test('keeps a late request from crowding the next', async () => {
    const { refused } = await race(evenly, 120, { travel: (index) => (index % 30 ? 2 : 70) });
    expect(refused).toBe(0);
  });

  test('loses one margin and a tenth of the rate to slow responses', async () => {
    const { sentAt } = await race(evenly, 5, { work: () => 2000 });
    expect(sentAt).toEqual([0, 300, 355, 410, 465]);
  });

  test('loses only one margin to slow responses when it has a burst', async () => {
    const { sentAt } = await race({ ...evenly, burst: 10 }, 110, { work: () => 2000 });
    expect(sentAt.at(-1)).toBe(5250);
  });

  test('ignores responses at margin 0', async () => {
    const { sentAt } = await race(evenly, 3, { work: () => 2000, options: { margin: 0 } });
    expect(sentAt).toEqual([0, 50, 100]);
  });

  test('has its whole margin again after a rest', async () => {
    const limiter = tokenBucket(evenly);
    const slow = () => limiter.run(() => delay(1000).then(clock));
    await finish(times(3, slow));
    await advance(5000);
    const [first, second] = (await finish(times(2, slow))).value;
    expect(second - first).toBe(300);
  });

  test('is never refused while the burst covers the travel times', async () => {
    const trips = fc.array(fc.integer({ min: 0, max: 200 }), { minLength: 30, maxLength: 30 });
    const property = fc.asyncProperty(fc.integer({ min: 5, max: 12 }), trips, async (burst, ms) => {
      const { refused } = await race({ ...evenly, burst }, 30, { travel: (index) => ms[index] });
      expect(refused).toBe(0);
    });
    await fc.assert(property, { seed: 12, numRuns: 40 });
  });
});

test.each([
  ['tokenBucket', tokenBucket],
  ['slidingWindow', slidingWindow],
])('a pause of %s is over after a laptop has slept through it', async (_, create) => {
  const rateLimit = create({ limit: 10, window: 1000 });
  const fetch = async () => new Response(null, { status: 429, headers: { 'retry-after': '30' } });
  await createFetch({ rateLimit, fetch, retry: { retries: 0 } })(url);
  vi.setSystemTime(Date.now() + 60_000);
  expect(await starts(rateLimit, 1)).toEqual([0]);
});

describe('bad input', () => {
  test.each([
    [undefined, '`rate` must be one { limit, window }; got undefined'],
    [[evenly], '`rate` must be one { limit, window }; got object'],
    [{ limit: 0, window: 1 }, '`limit` must be a finite number above 0; got 0'],
    [{ limit: 1 }, '`window` must be a finite number above 0; got undefined'],
    [{ ...evenly, burst: 0 }, '`burst` must be a finite number above 0; got 0'],
    [{ ...evenly, concurrency: 2 }, '`concurrency` must be in the second argument; got 2'],
  ])('refuses the rate %j', (rate, message) => {
    expect(() => tokenBucket(rate)).toThrow(message);
  });

  test('refuses bad options', () => {
    expect(() => tokenBucket(evenly, { margin: -1 })).toThrow('`margin` must be a finite number');
    expect(() => tokenBucket(evenly, { burst: 2 })).toThrow('`tokenBucket` has no option `burst`');
  });

  test('refuses a call that costs more than the burst', async () => {
    await expect(tokenBucket(evenly).acquire({ cost: 2 })).rejects.toThrow(
      /`cost` must be at most/,
    );
  });

  test('refuses a store without takeTokens, which still serves slidingWindow', async () => {
    const store = { take: () => ({ slot: 1 }), settle() {}, refund() {}, pause() {} };
    expect(() => tokenBucket(evenly, { store })).toThrow('needs a `store` with a `takeTokens`');
    expect(await starts(slidingWindow({ limit: 1, window: 1 }, { store }), 2)).toEqual([0, 0]);
  });
});
