import { fileURLToPath } from 'node:url';
import { expect, test } from '@playwright/test';
import { alias } from '../vite.config.ts';
import { reply, scriptedApi } from './support/scripted-api.js';
import { serveApp } from './support/serve-app.js';

let api;
let app;
test.beforeAll(async () => {
  api = await scriptedApi();
  app = await serveApp(fileURLToPath(new URL('support/react-app.jsx', import.meta.url)), {
    resolve: { alias },
    // StrictMode runs effects twice only in React's development build.
    define: { 'process.env.NODE_ENV': '"development"' },
  });
});
test.afterAll(() => Promise.all([api.close(), app.close()]));
test.beforeEach(({ page }) => page.goto(app.url));

const ada = reply(200, {}, '"Ada"');

test('the hook waits for the network while offline, and then loads', async ({ page, context }) => {
  const { url, log } = api.play(ada);
  await context.setOffline(true);
  await page.getByLabel('URL').fill(url);
  await expect(page.getByRole('status')).toHaveText('retrying network');
  await context.setOffline(false);
  await expect(page.getByRole('status')).toHaveText('success Ada');
  expect(log).toHaveLength(1);
});

test('"Retry now" ends a backoff wait', async ({ page }) => {
  const { url, log } = api.play(reply(503), ada);
  await page.getByLabel('URL').fill(url);
  await expect(page.getByRole('status')).toHaveText('retrying backoff');
  await page.getByRole('button').click();
  await expect(page.getByRole('status')).toHaveText('success Ada');
  expect(log).toHaveLength(2);
});

test('a new URL, and unmounting, each close the connection in use', async ({ page }) => {
  const [first, second] = [1, 2].map(() => api.play(() => {}));
  const closed = () => [...first.log, ...second.log].map(({ closed = false }) => closed);
  for (const [url, expected] of [
    [first.url, [false]],
    [second.url, [true, false]],
    ['', [true, true]],
  ]) {
    await page.getByLabel('URL').fill(url);
    await expect.poll(closed).toEqual(expected);
  }
});

test('a 204 is a success', async ({ page }) => {
  await page.getByLabel('URL').fill(api.play(reply(204)).url);
  await expect(page.getByRole('status')).toHaveText('success');
});

async function loadWith(page, options, url) {
  await page.goto(`${app.url}#${encodeURIComponent(JSON.stringify(options))}`);
  await page.reload();
  await page.getByLabel('URL').fill(url);
}

test('polling rests while offline, and goes on afterwards', async ({ page, context }) => {
  const { url } = api.play(ada);
  let tried = 0;
  page.on('request', (request) => request.url() === url && tried++);
  await loadWith(page, { refetchInterval: 500 }, url);
  await expect.poll(() => tried).toBeGreaterThan(1);
  await context.setOffline(true);
  await page.waitForTimeout(500);
  const before = tried;
  await page.waitForTimeout(1500);
  expect(tried).toBe(before);
  await context.setOffline(false);
  await expect.poll(() => tried).toBeGreaterThan(before + 1);
  await expect(page.getByRole('status')).toHaveText('success Ada');
});

test('`refetchOnReconnect` loads when the browser is back online', async ({ page, context }) => {
  const { url, log } = api.play(ada, reply(200, {}, '"Grace"'));
  await loadWith(page, { refetchOnReconnect: true }, url);
  await expect(page.getByRole('status')).toHaveText('success Ada');
  await context.setOffline(true);
  await context.setOffline(false);
  await expect(page.getByRole('status')).toHaveText('success Grace');
  expect(log).toHaveLength(2);
});
