import { expect } from '@playwright/test';
import { strictWindow } from '../test/support/server.js';
import { inEachEngine, test } from './support/tab-limit.js';

/** A server that allows 10 requests in any second. */
function strictServer() {
  const allows = strictWindow(10, 1000);
  const arrivals = [];
  const handler = (_, response) => {
    const status = allows() ? 200 : 429;
    arrivals.push({ status, at: performance.now() });
    response.writeHead(status, { 'cache-control': 'no-store' }).end();
  };
  return { handler, arrivals, statuses: () => arrivals.map(({ status }) => status) };
}

/** Runs in a tab or a worker. Without retries, so that nothing can hide a 429. */
async function makeCalls(count) {
  const { createFetch, slidingWindow, tabLimitStore } = await import(`${origin}/steadfetch.js`);
  const rateLimit = slidingWindow({ limit: 10, window: 1000 }, { store: tabLimitStore('api') });
  const send = createFetch({ rateLimit, retry: false });
  await Promise.all(Array.from({ length: count }, () => send(`${origin}/api?${Math.random()}`)));
}

test('a worker and a tab share the limit', async ({ tabs }) => {
  const server = strictServer();
  const tab = await (await tabs(server.handler)).open();
  const started = tab.waitForEvent('worker');
  await tab.evaluate(() => {
    window.worker = new Worker(URL.createObjectURL(new Blob([''], { type: 'text/javascript' })));
  });
  await Promise.all([tab, await started].map((scope) => scope.evaluate(makeCalls, 15)));
  expect(server.statuses()).toEqual(Array(30).fill(200));
});

inEachEngine(() => {
  test('three tabs that make 20 calls each draw no 429', async ({ tabs }) => {
    const server = strictServer();
    const { open } = await tabs(server.handler);
    const all = [await open(), await open(), await open()];
    const start = performance.now();
    await Promise.all(all.map((tab) => tab.evaluate(makeCalls, 20)));
    const elapsed = performance.now() - start;
    console.log(
      `60 calls took ${Math.round(elapsed)} ms, ${(elapsed / 5000).toFixed(2)}× the best`,
    );
    expect(server.statuses()).toEqual(Array(60).fill(200));
    expect(elapsed).toBeLessThan(15_000);
    expect(all.flatMap((tab) => tab.logs)).toEqual([]);
  });

  test('three tabs that share a token bucket never overdraw it', async ({ tabs }) => {
    const arrivals = [];
    const { open } = await tabs((_, response) =>
      response.end(`${arrivals.push(performance.now())}`),
    );
    const all = [await open(), await open(), await open()];
    async function makeCalls() {
      const { createFetch, tabLimitStore, tokenBucket } = steadfetch;
      const options = { store: tabLimitStore('api'), margin: 5000 };
      const rateLimit = tokenBucket({ limit: 20, window: 1000, burst: 5 }, options);
      const send = createFetch({ rateLimit });
      await Promise.all(Array.from({ length: 10 }, () => send(`/api?${Math.random()}`)));
    }
    await Promise.all(all.map((tab) => tab.evaluate(makeCalls)));
    expect(arrivals).toHaveLength(30);
    let used = 0;
    for (const [index, at] of arrivals.entries()) {
      used = Math.max(0, used - (at - (arrivals[index - 1] ?? 0)) / 50) + 1;
      // Browsers blur their clocks by a millisecond or two.
      expect(used).toBeLessThan(5.1);
    }
    expect(all.flatMap((tab) => tab.logs)).toEqual([]);
  });

  for (const kind of ['slidingWindow', 'tokenBucket', 'adaptiveLimit']) {
    test(`with ${kind}, a 429 in one tab pauses all three`, async ({ tabs }) => {
      const arrivals = [];
      const { open } = await tabs((_, response) => {
        const first = arrivals.push(performance.now()) === 1;
        response.writeHead(first ? 429 : 200, first ? { 'retry-after': '3' } : {}).end();
      });
      const all = [await open(), await open(), await open()];
      for (const tab of all) {
        await tab.evaluate((kind) => {
          const store = steadfetch.tabLimitStore('api');
          const rate = kind === 'adaptiveLimit' ? [] : [{ limit: 10, window: 1000 }];
          const rateLimit = steadfetch[kind](...rate, { store });
          window.send = steadfetch.createFetch({ rateLimit, retry: false });
          // A store's calls take effect in order, so the pause is stored when this resolves.
          window.flush = () => store.take('other', { rates: [], cost: 0, margin: 0 });
        }, kind);
      }
      const call = (tab) => tab.evaluate(async () => (await send('/api')).status);
      expect(await call(all[0])).toBe(429);
      await all[0].evaluate(() => flush());
      expect(await Promise.all(all.map(call))).toEqual([200, 200, 200]);
      const [refusedAt, ...later] = arrivals;
      expect(Math.min(...later) - refusedAt).toBeGreaterThanOrEqual(2998);
    });
  }
});
