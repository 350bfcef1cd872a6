import { createClient, createFetch, dedupe, networkFailure, tokenRefresh } from 'steadfetch';
import { expect, test } from 'vitest';
import { abortAt, advance, finish, outcome, runOnFakeTime } from '../support/fake-time.js';
import { after, chunks, recorder, reply, script, url } from '../support/transport.js';

runOnFakeTime();

function setUp(...answers) {
  const fetch = script(...answers);
  return { fetch, send: createFetch({ fetch, retry: [10], use: [dedupe()] }) };
}
const text = async (call) => (await call).text();
const all = async (...calls) => (await finish(Promise.all(calls.map(outcome)))).value;

test('identical GETs share one call, retries included, and each gets a body', async () => {
  const [fetch, onEvent] = [script(after(5, 503), after(5, [200, {}, '{"a":1}'])), recorder()];
  const api = createClient({ fetch, onEvent, use: [dedupe()] });
  const results = await all(...[1, 2, 3].map(() => api.get(url).json()));
  expect(results.map(({ value }) => value)).toEqual([{ a: 1 }, { a: 1 }, { a: 1 }]);
  expect(fetch.requests).toHaveLength(2);
  expect(onEvent.types.filter((type) => type === 'dedupe')).toHaveLength(2);
  await finish(api.get(url).json());
  expect(fetch.requests).toHaveLength(3);
});

const bearer = (token) => tokenRefresh({ origins: [url], token: () => token, refresh() {} });
const signer = () => ({ attempt: (request, next) => next(request) });

test.each([
  ['a header', { headers: { a: '1' } }, { headers: { a: '2' } }],
  ['a header that a policy sets', { use: [bearer('ann')] }, { use: [bearer('bob')] }],
  ['credentials', { credentials: 'include' }, { credentials: 'omit' }],
  ['attempt policies', { use: [signer()] }, { use: [signer()] }],
  ['a dispatcher', { dispatcher: {} }, { dispatcher: {} }],
  ['nothing but being a PUT', { method: 'PUT' }, { method: 'PUT' }],
])('calls that differ in %s do not share', async (_, a, b) => {
  const { fetch, send } = setUp(after(5, 200));
  await all(send(url, a), send(url, b));
  expect(fetch.requests).toHaveLength(2);
});

test('nor do calls to another URL, or over another transport', async () => {
  const { fetch, send } = setUp(after(5, 200));
  await all(send(url), send(`${url}?a`), send(url, { fetch: (...args) => fetch(...args) }));
  expect(fetch.requests).toHaveLength(3);
});

test("one caller's abort or deadline leaves the others running", async () => {
  const { fetch, send } = setUp(after(20, [503, { 'retry-after': '1' }]), 200);
  const results = await all(
    send(url, { totalTimeout: 500 }),
    send(url, { signal: abortAt(5, 'left') }),
    text(send(url)),
  );
  expect(results).toMatchObject([
    { error: { scope: 'total' } },
    { error: 'left' },
    { value: '200' },
  ]);
  expect(fetch.requests).toHaveLength(2);
});

test("the last caller's abort ends the request, and the next call starts afresh", async () => {
  const { fetch, send } = setUp(after(100, 200));
  const last = new AbortController();
  for (const signal of [abortAt(5), last.signal]) outcome(send(url, { signal }));
  await advance(10);
  expect(fetch.requests[0].signal.aborted).toBe(false);
  last.abort();
  expect((await finish(text(send(url)))).value).toBe('200');
  expect(fetch.requests.map(({ signal }) => signal.aborted)).toEqual([true, false]);
});

test("after the headers, an abort ends its own caller's body alone", async () => {
  const { send } = setUp(
    after(5, () =>
      reply(
        200,
        {},
        chunks([
          [50, 'a'],
          [50, 'b'],
        ]),
      ),
    ),
  );
  const [left, stayed] = await all(
    text(send(url, { signal: abortAt(70, 'left') })),
    text(send(url)),
  );
  expect([left, stayed.value]).toEqual([{ error: 'left', at: 70 }, 'ab']);
});

test('when every caller has left a body, it is cancelled', async () => {
  const body = chunks([[10, 'a']], 'stall');
  const { send } = setUp(after(5, [200, {}, body]));
  await all(...[30, 40].map((ms) => text(send(url, { signal: abortAt(ms) }))));
  expect(body.cancelled).toBe(true);
});

test("a follower's deadline names the shared call's last failure", async () => {
  const { send } = setUp(after(5, [503, { 'retry-after': '1' }]), 200);
  const [, { error }] = await all(send(url), send(url, { totalTimeout: 500 }));
  expect(error.cause.status).toBe(503);
});

test('a failure reaches every caller', async () => {
  const cut = new Error('cut');
  const { send } = setUp(after(5, cut));
  expect(await all(send(url), send(url))).toEqual([
    { error: cut, at: 20 },
    { error: cut, at: 20 },
  ]);
});

test.each(['call', 'attempt', 'send'])(
  'credentials that a %s policy adds part users, and one user still shares',
  async (stage) => {
    const fetch = script(after(5, ({ headers }) => [200, {}, headers.get('authorization')]));
    const sign = (request, next, { context }) =>
      next({ ...request, headers: new Headers({ authorization: context.user }) });
    const api = createClient({ fetch, use: [dedupe(), { [stage]: sign }] });
    const users = ['ann', 'bob', 'ann'];
    const results = await all(...users.map((user) => api.get(url, { context: { user } }).text()));
    expect([results.map(({ value }) => value), fetch.requests.length]).toEqual([users, 2]);
  },
);

test.each([
  ['the same origin', url, 3],
  ['another origin', 'http://127.0.0.1:99/', 2],
])('a GET after a write to %s', async (_, target, requests) => {
  const { fetch, send } = setUp(after(100, 200), after(5, 200));
  const later = send(url).then(() => {});
  await all(
    later,
    send(target, { method: 'PUT' }).then(() => send(url)),
  );
  expect(fetch.requests).toHaveLength(requests);
});

test('a caller that leaves while it joins leaves nothing running', async () => {
  const { fetch, send } = setUp(after(100, 200));
  const controller = new AbortController();
  const onEvent = ({ type }) => type === 'dedupe' && controller.abort();
  await all(...[1, 2].map(() => send(url, { signal: controller.signal, onEvent })));
  expect(fetch.requests.map(({ signal }) => signal.aborted)).toEqual([true]);
});

test('thousands of callers each get the whole body', async () => {
  const { fetch, send } = setUp(after(5, 200));
  const results = await all(...Array.from({ length: 3000 }, () => text(send(url))));
  expect([new Set(results.map(({ value }) => value)), fetch.sentAt]).toEqual([
    new Set(['200']),
    [0],
  ]);
});

test.each([false, true])(
  'with bufferBody %s, one caller cancels its body without waiting for the others',
  async (bufferBody) => {
    const body = () => chunks([0, 1, 2, 3].map((n) => [10, `${n}`]));
    const { send } = setUp(() => new Response(body()));
    const calls = await all(send(url, { bufferBody }), send(url, { bufferBody }));
    const [leaving, staying] = calls.map(({ value }) => value);
    expect(await finish(leaving.body.cancel())).toHaveProperty('value', undefined);
    expect((await finish(staying.text())).value).toBe('0123');
  },
);

test("an error's body that is too large fails as that for each caller", async () => {
  const { send } = setUp([404, {}, 'too long']);
  const init = { bufferBody: true, maxResponseSize: 3 };
  const results = await all(text(send(url, init)), text(send(url, init)));
  for (const { error } of results) {
    expect([error.name, networkFailure({ error })]).toEqual(['ResponseSizeError', false]);
  }
});
