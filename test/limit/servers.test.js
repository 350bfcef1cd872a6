import express from 'express';
import { rateLimit } from 'express-rate-limit';
import { adaptiveLimit, createClient, sleep, slidingWindow } from 'steadfetch';
import { test } from 'vitest';
import { seeded } from '../support/fake-time.js';
import { listen, strictWindow } from '../support/server.js';

// How close each comes to the best possible time is measured by the benchmark.
async function burst(handler, count, limiter) {
  const server = await listen(handler);
  let refusals = 0;
  const counted = async (...args) => {
    const response = await fetch(...args);
    refusals += response.status === 429;
    return response;
  };
  const api = createClient({ rateLimit: limiter, fetch: counted });
  const calls = Array.from({ length: count }, () => api.get(server.url).text());
  const results = await Promise.allSettled(calls);
  await server.close();
  return { done: results.filter(({ value }) => value === 'ok').length, refusals };
}

test('120 calls at once draw no 429 from a strict server behind random delay', async ({
  expect,
}) => {
  const [allow, random] = [strictWindow(20, 1000), seeded(1)];
  const handler = async (_, response) => {
    await sleep(random() * 60);
    response.writeHead(allow() ? 200 : 429).end('ok');
  };
  expect(await burst(handler, 120, slidingWindow({ limit: 20, window: 1000 }))).toEqual({
    done: 120,
    refusals: 0,
  });
});

test.concurrent.for(['legacy', 'draft-6', 'draft-7', 'draft-8'])(
  'adaptiveLimit draws no 429 from express-rate-limit: %s',
  async (mode, { expect }) => {
    const legacyHeaders = mode === 'legacy';
    const app = express()
      .use(
        rateLimit({
          windowMs: 1000,
          limit: 20,
          legacyHeaders,
          standardHeaders: !legacyHeaders && mode,
        }),
      )
      .use((_, response) => response.send('ok'));
    expect(await burst(app, 120, adaptiveLimit())).toEqual({ done: 120, refusals: 0 });
  },
);

test('adaptiveLimit gets 400 calls past a server that sends bare 429s', {
  timeout: 120_000,
}, async ({ expect }) => {
  const allow = strictWindow(20, 1000);
  const handler = (_, response) => response.writeHead(allow() ? 200 : 429).end('ok');
  expect((await burst(handler, 400, adaptiveLimit())).done).toBe(400);
});
