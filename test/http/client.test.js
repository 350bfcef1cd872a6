import { HttpResponse, http } from 'msw';
import { setupServer } from 'msw/node';
import {
  createClient,
  exponentialBackoff,
  HTTPError,
  NetworkError,
  SchemaValidationError,
  slidingWindow,
} from 'steadfetch';
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { z } from 'zod';
import { recorder, script } from '../support/transport.js';

const baseUrl = 'http://127.0.0.1:48080/v1/';
const server = setupServer(
  http.all(`${baseUrl}echo`, async ({ request }) =>
    HttpResponse.json({
      method: request.method,
      url: request.url,
      headers: Object.fromEntries(request.headers),
      body: await request.text(),
    }),
  ),
);
beforeAll(() => server.listen({ onUnhandledFrame: 'error' }));
afterEach(() => server.resetHandlers());
afterAll(() => server.close());

const api = createClient({ baseUrl, retry: exponentialBackoff({ initial: 1 }) });

/** Makes `echo` give these answers first, and counts its requests. */
function first(...answers) {
  const seen = vi.fn(() => answers.shift()?.());
  server.use(http.all(`${baseUrl}echo`, seen));
  return seen;
}
const refusal = (status) => () => HttpResponse.json({ why: 'no' }, { status });

test('gets through a flaky API, with baseUrl, json and searchParams', async () => {
  const seen = first(refusal(503), HttpResponse.error);
  const echo = await api.put('echo', { json: { a: 1 }, searchParams: { q: 'x y' } }).json();
  expect(echo).toMatchObject({
    method: 'PUT',
    url: `${baseUrl}echo?q=x+y`,
    body: '{"a":1}',
    headers: { accept: 'application/json', 'content-type': 'application/json' },
  });
  expect(seen).toHaveBeenCalledTimes(3);
});

test.each(['get', 'post', 'put', 'patch', 'head', 'delete', 'query'])(
  'has the verb %s',
  async (verb) => {
    const fetch = script(200);
    await api[verb]('echo', { fetch });
    expect(fetch.requests[0].method).toBe(verb.toUpperCase());
  },
);

test.each([
  ['text', (text) => text],
  ['blob', (blob) => blob.text()],
  ['bytes', (bytes) => Buffer.from(bytes).toString()],
  ['arrayBuffer', (bytes) => Buffer.from(bytes).toString()],
  ['formData', (form) => `a=${form.get('a')}`],
])('has the shortcut %s', async (type, toText) => {
  first(() => new Response(new URLSearchParams('a=1')));
  expect(await toText(await api('echo')[type]())).toBe('a=1');
});

test('throws HTTPError with its data, and attempts never multiply', async () => {
  const seen = first(...Array(20).fill(refusal(503)));
  const error = await api.get('echo?key=secret').catch((error) => error);
  expect(error).toBeInstanceOf(HTTPError);
  expect([error.data, seen.mock.calls.length]).toEqual([{ why: 'no' }, 4]);
  expect(error.message).toBe(
    `Request failed with status code 503 Service Unavailable: GET ${baseUrl}echo`,
  );
  expect(error.stack).not.toContain('secret');
});

test('throws NetworkError whatever the transport says, and beforeError sees it clean', async () => {
  const cause = new Error('unheard-of wording');
  const beforeError = [({ error }) => Object.assign(error, { seen: error.message })];
  const error = await api
    .post('echo?key=secret', { fetch: script(cause), hooks: { beforeError } })
    .catch((error) => error);
  expect(error).toBeInstanceOf(NetworkError);
  expect(error.cause).toBe(cause);
  expect(error.seen).toBe(`Request failed due to a network error: POST ${baseUrl}echo`);
});

test('a whole body that fails to parse or to validate is not retried', async () => {
  const seen = first(() => new Response('{'));
  await expect(api('echo').json()).rejects.toThrow(SyntaxError);
  await expect(api('echo').json(z.object({ id: z.number() }))).rejects.toThrow(
    SchemaValidationError,
  );
  expect(await api('echo').json(z.object({ method: z.string() }))).toEqual({ method: 'GET' });
  expect(seen).toHaveBeenCalledTimes(3);
});

test('runs each hook once for a call', async () => {
  first(refusal(503));
  const hooks = {
    init: [vi.fn((options) => Object.assign(options, { json: 'from init' }))],
    beforeRequest: [vi.fn(({ request }) => request.headers.set('x-hook', '1'))],
    afterResponse: [vi.fn(async ({ response }) => Response.json([await response.json()]))],
  };
  const [echo] = await api.put('echo', { hooks }).json();
  expect(echo).toMatchObject({ body: '"from init"', headers: { 'x-hook': '1' } });
  for (const [hook] of Object.values(hooks)) expect(hook).toHaveBeenCalledTimes(1);
});

test('a hook may replace the request, or answer by itself', async () => {
  first(refusal(503));
  const replace = ({ request }) => new Request(request, { body: 'new' });
  const echo = await api.put('echo', { body: 'old', hooks: { beforeRequest: [replace] } }).json();
  expect(echo.body).toBe('new');
  expect(await api('echo', { hooks: { beforeRequest: [() => new Response('own')] } }).text()).toBe(
    'own',
  );
});

test("refuses ky's own ways to retry, with a pointer", async () => {
  const { default: ky } = await import('ky');
  const pointer = /onRetry.*retryIf.*tokenRefresh/;
  const hooks = { beforeRetry: [() => {}] };
  expect(() => api.extend({ hooks })).toThrow(pointer);
  await expect(api('echo', { hooks }).json()).rejects.toThrow(pointer);
  await expect(api('echo', { hooks: { afterResponse: [() => ky.retry()] } })).rejects.toThrow(
    pointer,
  );
});

test.each(['retry', 'timeout', 'totalTimeout', 'fetch'])(
  "an init hook cannot turn on ky's own %s",
  async (name) => {
    const init = [(options) => Object.assign(options, { [name]: name === 'fetch' ? fetch : 5 })];
    await expect(api('echo', { hooks: { init } })).rejects.toThrow(/init.*hook/);
  },
);

test('extend merges as ky does, and shares the limiter', async () => {
  const onEvent = recorder();
  const parent = api.extend({
    headers: { a: '1', b: '1' },
    rateLimit: slidingWindow({ limit: 1, window: 500 }),
    onEvent,
  });
  const child = parent.extend((options) => ({
    ...options,
    headers: { b: undefined, c: options.baseUrl },
  }));
  const [, { headers }] = await Promise.all([parent('echo'), child('echo').json()]);
  expect([headers.a, headers.b, headers.c]).toEqual(['1', undefined, baseUrl]);
  expect(onEvent.types.filter((type) => type === 'throttle')).toHaveLength(1);
});

test("both the client's signal and the call's abort it", async () => {
  const [live, dead] = [new AbortController().signal, AbortSignal.abort('no')];
  await expect(api.extend({ signal: dead })('echo', { signal: live })).rejects.toBe('no');
  await expect(api.extend({ signal: live })('echo', { signal: dead })).rejects.toBe('no');
});

test('passes other options to the transport on every attempt, and none of ours', async () => {
  const [fetch, dispatcher] = [script(503, 200), new (class Agent {})()];
  await api('echo', { fetch, dispatcher, priority: 'low', credentials: 'include', timeout: 50 });
  const { at: _, ...init } = fetch.requests[1];
  expect(init.dispatcher).toBe(dispatcher);
  expect(init).toMatchObject({ priority: 'low', credentials: 'include' });
  expect(Object.keys(init).filter((key) => /retry|timeout|fetch/.test(key))).toEqual([]);
});

test.each(['before', 'just after'])(
  'events name a call that is aborted %s it is made',
  async (when) => {
    const onEvent = recorder();
    const controller = new AbortController();
    if (when === 'before') controller.abort();
    const call = api.post('echo?secret=1', { onEvent, signal: controller.signal });
    controller.abort();
    await expect(call).rejects.toBe(controller.signal.reason);
    expect(onEvent.events).toMatchObject([
      { type: 'failure', reason: 'aborted', method: 'POST', url: `${baseUrl}echo` },
    ]);
  },
);

test("an abort ends a call whose `parseJson` hangs on an error's body", async () => {
  first(refusal(400));
  const controller = new AbortController();
  const parseJson = () => new Promise(() => controller.abort());
  const error = await api.get('echo', { parseJson, signal: controller.signal }).catch((e) => e);
  expect(error).toBe(controller.signal.reason);
});

test("an abort while an error's body arrives rejects with its reason", async () => {
  const controller = new AbortController();
  const body = new ReadableStream({ pull: () => controller.abort() }, { highWaterMark: 0 });
  const fetch = script([404, {}, body]);
  const error = await api.get('echo', { fetch, signal: controller.signal }).catch((e) => e);
  expect(error).toBe(controller.signal.reason);
});

describe('a body whose request is given another URL', () => {
  const hooks = { beforeRequest: [({ request }) => new Request(`${request.url}/2`, request)] };
  const request = (body) => new Request(baseUrl, { method: 'POST', body, duplex: 'half' });

  test.each([
    ['a hook', (options) => api.post('echo', { ...options, body: 'abc', hooks })],
    ['a hook, in a Request', (options) => api(request('abc'), { ...options, hooks })],
    ['searchParams', (options) => api(request('abc'), { ...options, searchParams: 'a=1' })],
  ])('by %s is sent whole', async (_, call) => {
    const fetch = script(200);
    await call({ fetch });
    expect(fetch.requests[0].body.size).toBe(3);
  });

  test('stays a stream if it was one', async () => {
    const fetch = script(200);
    await api(request(new ReadableStream()), { fetch, hooks });
    expect(fetch.requests[0].body).toBeInstanceOf(ReadableStream);
  });
});
