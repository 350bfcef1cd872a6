import { expect, test } from '@playwright/test';
import { reply, scriptedApi } from './support/scripted-api.js';
import { startSite } from './support/site.js';

let api;
let site;
test.beforeAll(async () => {
  [api, site] = await Promise.all([scriptedApi(), startSite()]);
});
test.afterAll(() => Promise.all([api.close(), site.close()]));

test.describe('waitForOnline', () => {
  test.beforeEach(async ({ page, context }) => {
    await page.goto(site.url);
    await page.evaluate(() => {
      const { createClient, waitForOnline } = steadfetch;
      window.events = [];
      window.client = createClient({
        // No retry and no probe comes in time, so only the `online` event can resume a call.
        retry: false,
        use: [waitForOnline({ backoff: [600_000] })],
        onEvent: ({ type }) => events.push(type),
      });
    });
    await context.setOffline(true);
    await page.waitForFunction(() => !navigator.onLine);
  });

  test('a call waits while offline, uses no retry, and resumes when back online', async ({
    page,
    context,
  }) => {
    const { url, log } = api.play(reply(200, {}, 'ok'));
    const result = page.evaluate((url) => client.get(url).text(), url);
    await page.waitForFunction(() => events.includes('offline'));
    expect(log).toEqual([]);
    await context.setOffline(false);
    expect(await result).toBe('ok');
    expect(await page.evaluate(() => events)).toEqual(['attempt', 'offline', 'online', 'success']);
    expect(log).toHaveLength(1);
  });

  test('a POST fails, an abort and totalTimeout end the wait, and none is sent later', async ({
    page,
    context,
  }) => {
    const { url, log } = api.play(reply(200));
    const errors = await page.evaluate((url) => {
      const controller = new AbortController();
      const onEvent = ({ type }) => type === 'offline' && setTimeout(() => controller.abort());
      const calls = [
        client.post(url),
        client.get(url, { signal: controller.signal, onEvent }),
        client.get(url, { totalTimeout: 500 }),
      ];
      return Promise.all(calls.map((call) => call.catch((error) => error.name)));
    }, url);
    expect(errors).toEqual(['NetworkError', 'AbortError', 'TimeoutError']);
    await context.setOffline(false);
    await page.waitForFunction(() => navigator.onLine);
    await page.evaluate((url) => client.head(url), url);
    expect(log.map(({ method }) => method)).toEqual(['HEAD']);
  });

  test('a probe gets through when the browser wrongly stays offline', async ({ page, context }) => {
    const { url } = api.play(reply(200, {}, 'ok'));
    const result = page.evaluate((url) => {
      const { constantBackoff, waitForOnline } = steadfetch;
      Object.defineProperty(navigator, 'onLine', { value: false });
      addEventListener('online', (event) => event.stopImmediatePropagation());
      return client.get(url, { use: [waitForOnline({ backoff: constantBackoff(100) })] }).text();
    }, url);
    await page.waitForFunction(() => events.includes('offline'));
    await context.setOffline(false);
    expect(await result).toBe('ok');
  });
});

test('tokenRefresh: 401s in three tabs cause one refresh', async ({ context }) => {
  const tabs = await Promise.all([1, 2, 3].map(() => context.newPage()));
  // The 401s go out together, so that no tab can hear of the new token first.
  const held = [];
  const data = api.play((response, { headers }) => {
    if (headers.authorization === 'Bearer new') reply(200, {}, 'ok')(response);
    else if (held.push(response) === 6) held.forEach(reply(401));
  });
  const session = api.play((response) => setTimeout(reply(200, {}, 'new'), 200, response));
  for (const tab of tabs) await tab.goto(site.url);
  await tabs[0].evaluate(() => localStorage.setItem('token', 'old'));
  for (const tab of tabs) await tab.waitForFunction(() => localStorage.getItem('token'));

  const load = ([dataUrl, sessionUrl]) => {
    const policy = steadfetch.tokenRefresh({
      origins: [dataUrl],
      token: () => localStorage.getItem('token'),
      refresh: async () => localStorage.setItem('token', await client.post(sessionUrl).text()),
    });
    const client = steadfetch.createClient({ use: [policy], cache: 'no-store' });
    return Promise.all([1, 2].map(() => client.get(dataUrl).text()));
  };
  const results = await Promise.all(tabs.map((tab) => tab.evaluate(load, [data.url, session.url])));

  expect(results.flat()).toEqual(Array(6).fill('ok'));
  expect(session.log).toHaveLength(1);
  expect(data.log.map(({ headers }) => headers.authorization)).toEqual([
    ...Array(6).fill('Bearer old'),
    ...Array(6).fill('Bearer new'),
  ]);
});

test('idempotencyKeys works on a plain-HTTP page, which has no crypto.randomUUID', async ({
  playwright,
  launchOptions,
}) => {
  // 127.0.0.1 counts as secure, but another name for it does not.
  const args = ['--host-resolver-rules=MAP plain.test 127.0.0.1', '--no-proxy-server'];
  const browser = await playwright.chromium.launch({ ...launchOptions, args });
  try {
    const page = await browser.newPage();
    await page.goto(site.url.replace('127.0.0.1', 'plain.test'));
    expect(await page.evaluate(() => typeof crypto.randomUUID)).toBe('undefined');
    const { url, log } = api.play(reply(503), reply(200));
    await page.evaluate(async (url) => {
      const client = steadfetch.createClient({ retry: [10], use: [steadfetch.idempotencyKeys()] });
      await client.post(url);
      await client.post(url);
    }, url);
    const [first, retried, second] = log.map(({ headers }) => headers['idempotency-key']);
    expect(log).toHaveLength(3);
    for (const key of [first, second])
      expect(key).toMatch(/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/);
    expect(retried).toBe(first);
    expect(second).not.toBe(first);
  } finally {
    await browser.close();
  }
});
