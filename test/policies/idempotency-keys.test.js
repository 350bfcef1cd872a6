import { createClient, idempotencyKeys } from 'steadfetch';
import { expect, test, vi } from 'vitest';
import { finish, runOnFakeTime } from '../support/fake-time.js';
import { recorder, script, url } from '../support/transport.js';

runOnFakeTime();

async function keysOf(method, options) {
  const fetch = script(503, 200);
  await finish(createClient({ fetch, use: [idempotencyKeys()] })(url, { method, ...options }));
  return fetch.requests.map(({ headers }) => headers.get('idempotency-key'));
}

test('gives each POST or PATCH one key for all its attempts, without randomUUID', async () => {
  vi.stubGlobal('crypto', { getRandomValues: crypto.getRandomValues.bind(crypto) });
  const onEvent = recorder();
  const [post, patch] = [await keysOf('post', { onEvent }), await keysOf('patch')];
  expect(post[0]).toMatch(/^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/);
  expect([post, patch]).toEqual([
    [post[0], post[0]],
    [patch[0], patch[0]],
  ]);
  expect(post[0]).not.toBe(patch[0]);
  expect(onEvent.types[0]).toBe('idempotency-key');
});

test("keeps the caller's key, and gives a GET none", async () => {
  expect(await keysOf('post', { headers: { 'Idempotency-Key': 'mine' } })).toEqual([
    'mine',
    'mine',
  ]);
  expect(await keysOf('get')).toEqual([null, null]);
});
