import { createClient, createFetch, tokenRefresh } from 'steadfetch';
import { expect, test, vi } from 'vitest';
import { abortAt, delay, finish, outcome, runOnFakeTime } from '../support/fake-time.js';
import { after, chunks, recorder, redirected, reply, script, url } from '../support/transport.js';

runOnFakeTime();

const guard = ({ headers }) => (headers.get('authorization') === 'Bearer new' ? 200 : 401);

function setUp(answers = [after(10, guard)], renew = () => delay(100), create = createFetch) {
  let token = 'old';
  const fetch = script(...answers);
  const refresh = vi.fn(async () => {
    await renew(send);
    token = 'new';
  });
  const send = create({
    fetch,
    use: [tokenRefresh({ origins: [url], token: () => token, refresh })],
  });
  const tokens = () => fetch.requests.map(({ headers }) => headers.get('authorization'));
  return { send, refresh, tokens };
}
const statuses = async (...calls) =>
  (await finish(Promise.all(calls.map(outcome)))).value.map(
    ({ value, error }) => value?.status ?? error,
  );

test('any number of 401s cause one refresh, also those that come during or after it', async () => {
  const { send, refresh } = setUp([after(900, guard), after(10, guard)]);
  const onEvent = recorder();
  const calls = [
    send(url),
    send(url, { onEvent }),
    send(url, { method: 'POST' }),
    delay(50).then(() => send(url)),
  ];
  expect(await statuses(...calls)).toEqual([200, 200, 200, 200]);
  expect(refresh).toHaveBeenCalledTimes(1);
  expect(onEvent.types).toEqual(['attempt', 'token-refresh', 'attempt', 'success']);
});

test("sends the token to the listed origins only, and keeps the caller's own", async () => {
  const { send, tokens, refresh } = setUp([401]);
  const others = ['http://127.0.0.1:99/', 'https://127.0.0.1:9/', 'http://127.0.0.2:9/'];
  await statuses(
    ...others.map((to) => send(to)),
    send(url, { headers: { authorization: 'Basic a' } }),
  );
  expect(tokens()).toEqual([null, null, null, 'Basic a']);
  expect(refresh).not.toHaveBeenCalled();
});

test("defaults to the page's origin, and asks for one where there is no page", async () => {
  const options = { token: () => 't', refresh() {} };
  expect(() => tokenRefresh(options)).toThrow(/`origins`/);
  expect(() => tokenRefresh({ ...options, origins: ['localhost:3000'] })).toThrow(/`origins`/);
  vi.stubGlobal('location', new URL(url));
  const fetch = script(200);
  await createFetch({ fetch, use: [tokenRefresh(options)] })('/me');
  expect(fetch.requests[0].headers.get('authorization')).toBe('Bearer t');
});

test('replays once and never loops, and a later 401 refreshes again', async () => {
  const { send, tokens, refresh } = setUp([401]);
  expect(await statuses(send(url))).toEqual([401]);
  expect(tokens()).toEqual(['Bearer old', 'Bearer new']);
  await statuses(send(url));
  expect(refresh).toHaveBeenCalledTimes(2);
});

test.each([
  ['a stream', () => ({ method: 'PUT', body: chunks([]) }), 401, 1],
  [
    'a POST whose 401 followed a redirect',
    () => ({ method: 'POST' }),
    () => redirected(reply(401)),
    1,
  ],
  ['a GET whose 401 followed a redirect', () => ({}), () => redirected(reply(401)), 2],
])('%s is sent the right number of times', async (_, init, answer, count) => {
  const { send, tokens } = setUp([answer]);
  expect(await statuses(send(url, init()))).toEqual([401]);
  expect(tokens()).toHaveLength(count);
});

test('a failed refresh rejects the waiting calls with its cause, and is not repeated for them', async () => {
  const { send, refresh } = setUp([after(900, 401), after(10, 401)], () =>
    delay(50).then(() => Promise.reject('expired')),
  );
  expect(await statuses(send(url), send(url), send(url))).toEqual([
    'expired',
    'expired',
    'expired',
  ]);
  expect(refresh).toHaveBeenCalledTimes(1);
});

test('a late 401 is replayed if the user has signed in since the refresh failed', async () => {
  let token = 'old';
  const use = [
    tokenRefresh({ origins: [url], token: () => token, refresh: () => Promise.reject('expired') }),
  ];
  const send = createFetch({ fetch: script(after(900, guard), after(10, guard)), use });
  setTimeout(() => {
    token = 'new';
  }, 500);
  expect(await statuses(send(url), send(url))).toEqual([200, 'expired']);
});

test("one caller's abort leaves the refresh to the others", async () => {
  const { send } = setUp();
  expect(await statuses(send(url, { signal: abortAt(50, 'left') }), send(url))).toEqual([
    'left',
    200,
  ]);
});

test.each([
  ['succeeds', (api) => api.post(url), 200, { value: { status: 200 }, at: 30 }],
  ['gets a 401', (api) => api.post(url), 401, { error: { name: 'HTTPError' }, at: 20 }],
  [
    'succeeds after an await',
    (api) => delay(5).then(() => api.post(url)),
    200,
    { value: { status: 200 }, at: 35 },
  ],
  [
    'gets a 401 after an await',
    (api) => delay(5).then(() => api.post(url)),
    401,
    { error: { name: 'HTTPError' }, at: 3025 },
  ],
])(
  'a refresh through the same client that %s does not deadlock',
  async (_, renew, status, expected) => {
    const { send, refresh } = setUp(
      [after(10, 401), after(10, status), after(10, guard)],
      renew,
      createClient,
    );
    expect(await finish(send(url))).toMatchObject(expected);
    expect(refresh).toHaveBeenCalledTimes(1);
  },
);

test("a call that begins during a slow refresh waits for it while the refresh's request is out", async () => {
  const { send } = setUp([401, after(8000, 200), guard], (api) => api(url, { method: 'POST' }));
  const late = delay(10).then(() => send(url, { method: 'POST' }));
  expect(await statuses(send(url), late)).toEqual([200, 200]);
});

test('a token that is no valid header stays out of the error', async () => {
  const use = [tokenRefresh({ origins: [url], token: () => 'a\nsecret', refresh() {} })];
  const { error } = await outcome(createFetch({ fetch: script(200), use })(url));
  expect(error.message).toBe('A header has an invalid name or value');
});
