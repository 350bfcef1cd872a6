import { beforeEach, expect, test, vi } from 'vitest';
import { clock, delay, finish, runOnFakeTime, seeded } from '../support/fake-time.js';
import { dialects, fixedWindow, refilling } from '../support/limit-models.js';
import { recipe } from '../support/recipe.js';

runOnFakeTime();
beforeEach(() => {
  vi.spyOn(Math, 'random').mockImplementation(seeded(1));
});

/** Makes `count` calls at once with a recipe's client, to a mock that gives `[ok, response]`. */
async function run(name, count, call, answer) {
  const client = await recipe('docs/rate-limits.md', name, { token: 't' });
  let refusals = 0;
  const fetch = async (url, init) => {
    await delay(10);
    const [ok, response] = answer({ ...init, url });
    refusals += !ok;
    await delay(10);
    return response;
  };
  const calls = Array.from({ length: count }, (_, n) => call(client, { fetch }, n).json());
  const { value, error, at } = await finish(Promise.all(calls));
  expect(error).toBeUndefined();
  expect(value).toEqual(Array(count).fill({ data: {} }));
  return { refusals, took: at };
}

const success = (headers) => [true, Response.json({ data: {} }, { headers })];
const refusal = (status, headers, body = {}) => [false, Response.json(body, { status, headers })];

test.each([
  ['llm', 'openai', 'tokens', 40, 84_000],
  ['llm', 'anthropic', 'input-tokens', 4000, 300_000],
  ['tieredLlm', 'openai', 'tokens', 4000, 300_000],
  ['tieredLlm', 'anthropic', 'input-tokens', 40, 84_000],
])(
  '%s keeps to the requests and %s %s, at %i characters',
  async (name, vendor, unit, size, best) => {
    const requests = refilling(50, 60_000, dialects[vendor]);
    const tokens = refilling(30_000, 60_000, (...figures) => dialects[vendor](...figures, unit));
    const call = (llm, init) => llm.post('chat', { ...init, json: 'a'.repeat(size - 2) });
    const { refusals, took } = await run(name, 120, call, ({ body }) => {
      const [one, other] = [requests(), tokens(body.length / 4 + 500)];
      const headers = { ...one.headers, ...other.headers };
      return one.ok && other.ok ? success(headers) : refusal(429, { ...headers, 'retry-after': 2 });
    });
    expect(refusals).toBe(0);
    expect(took).toBeLessThan(1.1 * best);
  },
);

test.each([403, 429])(
  "GitHub's secondary limit, as a %i, holds calls for a minute",
  async (status) => {
    const primary = fixedWindow(5000, 3_600_000, dialects.epoch);
    const secondary = fixedWindow(80, 60_000);
    const message = 'You have exceeded a secondary rate limit.';
    const call = (github, init) => github.post('repos/a/b/issues', init);
    const { refusals, took } = await run('github', 120, call, () => {
      const { headers } = primary();
      return secondary().ok ? success(headers) : refusal(status, headers, { message });
    });
    // Only those that were in flight.
    expect(refusals).toBeLessThanOrEqual(10);
    expect(took).toSatisfy((ms) => ms > 60_000 && ms < 75_000);
  },
);

test("Shopify's refusals inside a 200 are retried, and slow the calls", async () => {
  const points = refilling(1000, 10_000, (left) => left);
  const call = (shopify, init) => shopify.post('graphql.json', { ...init, json: { query: '{}' } });
  const { refusals, took } = await run('shopify', 120, call, () => {
    const { ok, headers: currentlyAvailable } = points(20);
    const throttleStatus = { maximumAvailable: 1000, currentlyAvailable, restoreRate: 100 };
    const errors = [{ message: 'Throttled', extensions: { code: 'THROTTLED' } }];
    const extensions = { cost: { requestedQueryCost: 20, throttleStatus } };
    return ok ? success() : refusal(200, {}, { errors, extensions });
  });
  expect(refusals).toBeLessThanOrEqual(30);
  expect(took).toBeLessThan(1.25 * 14_000);
});

/** Allows 5 in 5 s for each channel, and `most` in a second in all. */
function discordServer(most, sentAt = []) {
  const global = fixedWindow(most, 1000);
  const channels = {};
  const describe = (left, ms, limit) => ({
    ...dialects.epoch(left, ms, limit),
    'x-ratelimit-reset-after': (ms / 1000).toFixed(3),
  });
  return ({ url }) => {
    const [, channel] = /channels\/(\d+)/.exec(url);
    sentAt[channel] = clock();
    const scope = { 'x-ratelimit-global': 'true', 'x-ratelimit-scope': 'global' };
    if (!global().ok) return refusal(429, { 'retry-after': 1, ...scope });
    channels[channel] ??= fixedWindow(5, 5000, describe);
    const { ok, headers } = channels[channel]();
    return ok ? success(headers) : refusal(429, { ...headers, 'x-ratelimit-scope': 'user' });
  };
}

// The first 15 calls go to one channel, and the rest to a channel each.
const edit = (discord, init, n) => discord.patch(`channels/${n < 15 ? 0 : n}/messages/${n}`, init);

test("Discord's routes and its global limit are both kept, and one holds up no other", async () => {
  const sentAt = [];
  const { refusals, took } = await run('discord', 120, edit, discordServer(50, sentAt));
  expect(refusals).toBe(0);
  expect(Math.max(...sentAt.slice(15))).toBeLessThan(2200);
  expect(took).toBeLessThan(10_500);
});

test("Discord's global refusal slows every route", async () => {
  const { refusals } = await run('discord', 120, edit, discordServer(30));
  expect(refusals).toBeLessThanOrEqual(30);
});
