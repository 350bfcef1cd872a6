import { StrictMode } from 'react';
import { createClient, HTTPError, NetworkError, TimeoutError } from 'steadfetch';
import { describe, expect, test, vi } from 'vitest';
import { bodies, hang, json, mount, pass, serve, slow, status, times, url } from './harness.js';

const ada = { id: 1, name: 'Ada' };

test('is loading from its first render, and then has the data', async () => {
  const requests = serve(slow(100, json(ada)));
  const hook = mount(() => [url]);
  expect(hook.commits[0]).toMatchObject({ status: 'loading', data: undefined, attempt: 0 });
  await pass(99);
  expect(hook.state).toEqual({ status: 'loading', attempt: 1 });
  await pass(1);
  expect(hook.state).toEqual({ status: 'success', data: ada, attempt: 1 });
  expect(requests).toMatchObject([{ url, method: 'GET' }]);
});

test('loads under StrictMode, with one request', async () => {
  const requests = serve(json(ada));
  const hook = mount(() => [url], { wrapper: StrictMode });
  expect(hook.commits[1], 'effects run twice').toBe(hook.commits[0]);
  await pass();
  expect(hook.state).toEqual({ status: 'success', data: ada, attempt: 1 });
  expect(requests).toHaveLength(1);
});

test.for([null, undefined])('is idle while the URL is %s', async (none) => {
  const requests = serve(json(ada));
  const hook = mount(({ to }) => [to], { initialProps: { to: none } });
  hook.press('refetch');
  await pass(1000);
  expect(hook.state).toEqual({ status: 'idle', attempt: 0 });
  hook.rerender({ to: url });
  await pass();
  expect(hook.state.data).toEqual(ada);
  expect(times(requests)).toEqual([1000]);
});

test('loads only while enabled', async () => {
  const requests = serve(hang);
  const hook = mount((enabled) => [url, { enabled }], { initialProps: false });
  await pass(1000);
  expect(hook.state).toEqual({ status: 'idle', attempt: 0 });
  hook.rerender(true);
  await pass();
  expect(hook.state).toEqual({ status: 'loading', attempt: 1 });
  hook.rerender(false);
  await pass(60_000);
  expect(hook.state).toEqual({ status: 'idle', attempt: 0 });
  expect(times(requests)).toEqual([1000]);
  expect(requests[0].signal.aborted).toBe(true);
});

test('aborts its request on unmount', async () => {
  const requests = serve(hang);
  const hook = mount(() => [url]);
  await pass();
  expect(requests[0].signal.aborted).toBe(false);
  hook.unmount();
  expect(requests[0].signal.aborted).toBe(true);
});

test('sends no retry after unmount, and leaves no timer', async () => {
  const requests = serve(status(503));
  const hook = mount(() => [url, { retry: [1000], totalTimeout: 30_000 }]);
  await pass(500);
  hook.unmount();
  await pass();
  expect(vi.getTimerCount()).toBe(0);
  await pass(60_000);
  expect(requests).toHaveLength(1);
});

describe('parsing', () => {
  test.for([
    ['a 204', status(204)],
    ['an empty 200', () => new Response('')],
  ])('%s is a success without data', async ([, answer]) => {
    serve(answer);
    const hook = mount(() => [url]);
    await pass();
    expect(hook.state).toEqual({ status: 'success', data: undefined, attempt: 1 });
  });

  test('`parse` turns the response into the data', async () => {
    serve(() => new Response('a,b', { headers: { etag: 'v1' } }));
    const parse = async (response) => [response.headers.get('etag'), await response.text()];
    const hook = mount(() => [url, { parse }]);
    await pass();
    expect(hook.state.data).toEqual(['v1', 'a,b']);
  });

  test("uses the client's `parseJson`", async () => {
    serve(json(21));
    const client = createClient({ parseJson: (text) => JSON.parse(text) * 2 });
    const hook = mount(() => [url, { client }]);
    await pass();
    expect(hook.state.data).toBe(42);
  });

  test('a whole body that is not JSON is an error, and is not retried', async () => {
    const requests = serve(() => new Response('<html>'));
    const hook = mount(() => [url]);
    await pass(60_000);
    expect(hook.state).toEqual({ status: 'error', error: expect.any(SyntaxError), attempt: 1 });
    expect(requests).toHaveLength(1);
  });

  test('a body that is cut is retried', async () => {
    const cut = new ReadableStream({ pull: (stream) => stream.error(new TypeError('terminated')) });
    serve(() => new Response(cut), json(ada));
    const hook = mount(() => [url, { retry: [100] }]);
    await pass(100);
    expect(hook.state).toEqual({ status: 'success', data: ada, attempt: 2 });
  });

  test('`error` is an Error even when `parse` throws something else', async () => {
    serve(json(ada));
    const hook = mount(() => [url, { parse: () => Promise.reject('no') }]);
    await pass();
    expect(hook.state.error).toBeInstanceOf(Error);
    expect(hook.state.error.cause).toBe('no');
  });
});

describe('errors', () => {
  test('a 404 is an HTTPError with its body', async () => {
    serve(() => Response.json({ why: 'gone' }, { status: 404 }));
    const hook = mount(() => [url]);
    await pass();
    expect(hook.state).toEqual({ status: 'error', error: expect.any(HTTPError), attempt: 1 });
    expect(hook.state.error).toMatchObject({ response: { status: 404 }, data: { why: 'gone' } });
  });

  test('a network that stays down is a NetworkError after 3 retries', async () => {
    serve(() => Promise.reject(new TypeError('Failed to fetch')));
    const hook = mount(() => [url]);
    await pass(60_000);
    expect(hook.state).toEqual({ status: 'error', error: expect.any(NetworkError), attempt: 4 });
  });

  test('`totalTimeout` ends the load', async () => {
    serve(hang);
    const hook = mount(() => [url, { totalTimeout: 500 }]);
    await pass(500);
    expect(hook.state).toEqual({ status: 'error', error: expect.any(TimeoutError), attempt: 1 });
  });

  test("the caller's signal ends the load with its reason", async () => {
    serve(hang);
    const controller = new AbortController();
    const reason = new Error('Signed out');
    const hook = mount(() => [url, { signal: controller.signal }]);
    await pass();
    controller.abort(reason);
    await pass();
    expect(hook.state.error).toBe(reason);
  });

  const circular = {};
  circular.self = circular;

  test.for([
    ['a timeout as a string', [url, { timeout: '5' }], /^`timeout` must be/],
    ["ky's retry.limit", [url, { retry: { limit: 2 } }], /has no option `limit`/],
    ['a `parse` that is no function', [url, { parse: 'json' }], /^`parse` must be/],
    ['a `client` that is none', [url, { client: {} }], /^`client` must be/],
    ['`false` for a URL', [false], /^`url` must be .*null.*; got false$/],
    ['a Request for a URL', [new Request(url)], /^`url` must be/],
    ['a circular `json`', [url, { method: 'QUERY', json: circular }], /circular/],
    ['a stream body', [url, { method: 'QUERY', body: new ReadableStream() }], /^`body` must be/],
  ])('%s is an error that says so, and nothing is sent', async ([, args, message]) => {
    const requests = serve(json(ada));
    const hook = mount(() => args);
    await pass();
    expect(hook.state).toEqual({ status: 'error', error: expect.any(TypeError), attempt: 0 });
    expect(hook.state.error.message).toMatch(message);
    expect(requests).toEqual([]);
  });
});

describe('methods', () => {
  test.for(['GET', 'HEAD', 'OPTIONS', 'QUERY', 'get'])('sends %s', async (method) => {
    const requests = serve(status(200));
    const hook = mount(() => [url, { method }]);
    await pass();
    expect(hook.state.status).toBe('success');
    expect(requests).toMatchObject([{ method: method.toUpperCase() }]);
  });

  test.for(['POST', 'PUT', 'PATCH', 'DELETE', 'post'])('refuses %s', async (method) => {
    const requests = serve(status(200));
    const hook = mount(() => [url, { method, headers: { 'Idempotency-Key': 'k' } }]);
    await pass();
    expect(hook.state.error).toBeInstanceOf(TypeError);
    expect(hook.state.error.message).toMatch(new RegExp(`\`retry.methods\`; got "${method}"`));
    expect(requests).toEqual([]);
  });

  test('sends and retries a POST that is listed in `retry.methods`', async () => {
    const requests = serve(status(503), json([ada]));
    const retry = { methods: ['post'], backoff: [100] };
    const hook = mount(() => [url, { method: 'POST', json: { q: 'a' }, retry }]);
    await pass(100);
    expect(hook.state).toEqual({ status: 'success', data: [ada], attempt: 2 });
    expect(await bodies(requests)).toEqual(['{"q":"a"}', '{"q":"a"}']);
  });

  test("a client's defaults never make it write", async () => {
    const requests = serve(status(200));
    const client = createClient({ method: 'DELETE', retry: { methods: ['DELETE'] } });
    mount(() => [url, { client }]);
    const write = mount(() => [url, { client, method: 'DELETE' }]);
    await pass();
    expect(write.state.status).toBe('error');
    expect(requests).toMatchObject([{ method: 'GET' }]);
  });
});
