import { expect } from '@playwright/test';
import { strictWindow } from '../test/support/server.js';
import { test } from './support/tabs.js';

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

test('three tabs that make 20 calls each draw no 429', async ({ site }) => {
  const server = strictServer();
  const { open } = await site(server.handler);
  const tabs = [await open(), await open(), await open()];
  const start = performance.now();
  await Promise.all(tabs.map((tab) => tab.evaluate(makeCalls, 20)));
  const elapsed = performance.now() - start;
  console.log(`60 calls took ${Math.round(elapsed)} ms, ${(elapsed / 5000).toFixed(2)}× the best`);
  expect(server.statuses()).toEqual(Array(60).fill(200));
  expect(elapsed).toBeLessThan(15_000);
  expect(tabs.flatMap((tab) => tab.logs)).toEqual([]);
});

test('a worker and a tab share the limit', async ({ site }) => {
  const server = strictServer();
  const tab = await (await site(server.handler)).open();
  const started = tab.waitForEvent('worker');
  await tab.evaluate(() => {
    window.worker = new Worker(URL.createObjectURL(new Blob([''], { type: 'text/javascript' })));
  });
  await Promise.all([tab, await started].map((scope) => scope.evaluate(makeCalls, 15)));
  expect(server.statuses()).toEqual(Array(30).fill(200));
});

for (const kind of ['slidingWindow', 'adaptiveLimit']) {
  test(`with ${kind}, a 429 in one tab pauses all three`, async ({ site }) => {
    const arrivals = [];
    const { open } = await site((_, response) => {
      const first = arrivals.push(performance.now()) === 1;
      response.writeHead(first ? 429 : 200, first ? { 'retry-after': '3' } : {}).end();
    });
    const tabs = [await open(), await open(), await open()];
    for (const tab of tabs) {
      await tab.evaluate((kind) => {
        const store = steadfetch.tabLimitStore('api');
        const rate = kind === 'slidingWindow' ? [{ limit: 10, window: 1000 }] : [];
        const rateLimit = steadfetch[kind](...rate, { store });
        window.send = steadfetch.createFetch({ rateLimit, retry: false });
        // A store's calls take effect in order, so the pause is stored when this resolves.
        window.flush = () => store.take('other', { rates: [], cost: 0, margin: 0 });
      }, kind);
    }
    const call = (tab) => tab.evaluate(async () => (await send('/api')).status);
    expect(await call(tabs[0])).toBe(429);
    await tabs[0].evaluate(() => flush());
    expect(await Promise.all(tabs.map(call))).toEqual([200, 200, 200]);
    const [refusedAt, ...later] = arrivals;
    expect(Math.min(...later) - refusedAt).toBeGreaterThanOrEqual(2998);
  });
}
