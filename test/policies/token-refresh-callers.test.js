import { afterEach, expect, test, vi } from 'vitest';
import { createClient, createFetch, dedupe, tokenRefresh } from '../../src/index.ts';

const origin = 'https://api.example.com';

afterEach(() => vi.useRealTimers());

test('every caller of a shared replay is replayed again if the token aged meanwhile', async () => {
  vi.useFakeTimers();
  let token = 1;
  const statuses = [401, 503, 401];
  const send = createFetch({
    fetch: async () =>
      new Response(null, { status: statuses.shift() ?? 200, headers: { 'retry-after': '6' } }),
    use: [
      dedupe(),
      tokenRefresh({ origins: [origin], token: () => `${token}`, refresh: () => token++ }),
    ],
  });
  const calls = Promise.all([send(origin), send(origin), send(origin)]);
  await vi.advanceTimersByTimeAsync(20_000);
  expect((await calls).map(({ status }) => status)).toEqual([200, 200, 200]);
  expect(token).toBe(3);
});

test.each([
  ['createClient', (options) => createClient(options).post(origin, { body: 'pay' })],
  [
    'a Request with a body',
    (options) => createFetch(options)(new Request(origin, { method: 'POST', body: 'pay' })),
  ],
])('a call is not sent as a user who signs in right after it is made: %s', async (_, post) => {
  let user = 'ann';
  const fetch = vi.fn(async () => new Response());
  const auth = tokenRefresh({
    origins: [origin],
    token: () => user,
    user: () => user,
    refresh() {},
  });
  const call = post({ fetch, use: [auth] });
  user = 'bob';
  await expect(call).rejects.toMatchObject({ name: 'UserChangedError' });
  expect(fetch).not.toHaveBeenCalled();
});
