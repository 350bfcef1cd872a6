import { Fragment, StrictMode, useMemo } from 'react';
import { createClient, exponentialBackoff, slidingWindow } from 'steadfetch';
import { describe, expect, test } from 'vitest';
import {
  bodies,
  echoPath,
  hang,
  json,
  mount,
  origin,
  otherUrl,
  pass,
  serve,
  slow,
  status,
  url,
} from './harness.js';

const query = (body) => ({ method: 'QUERY', body });
function form(value) {
  const data = new FormData();
  data.set('q', value);
  return data;
}
const useBlob = (n) => useMemo(() => new Blob([n]), [n]);
const useUpload = (n) => useMemo(() => form(new File([n], 'a.txt')), [n]);

describe.for([
  ['normally', Fragment],
  ['under StrictMode', StrictMode],
])('%s', ([, wrapper]) => {
  test.for([
    ['a URL object', () => [new URL(url)]],
    ['a backoff', () => [url, { retry: exponentialBackoff() }]],
    ['a limiter', () => [url, { rateLimit: slidingWindow({ limit: 5, window: 1000 }) }]],
    ['callbacks', () => [url, { parse: (r) => r.json(), onEvent() {}, use: [], hooks: {} }]],
    ['a signal', () => [url, { signal: new AbortController().signal }]],
    ['headers', () => [url, { headers: { a: '1' } }]],
    ['Headers', () => [url, { headers: new Headers({ a: '1' }) }]],
    ['json', () => [url, { method: 'QUERY', json: { a: [1, { b: new Date(0) }] } }]],
    ['a client', () => [url, { client: createClient({ headers: { a: '1' } }) }]],
    ['a Blob', () => [url, query(new Blob(['a']))]],
    ['a File', () => [url, query(new File(['a'], 'a.txt'))]],
    ['a form with a Blob', () => [url, query(form(new Blob(['a'])))]],
    ['a buffer', () => [url, query(new Uint8Array([1]))]],
  ])('writing %s inline loads once', async ([, args]) => {
    const requests = serve(slow(10, json('done')));
    const hook = mount(args, { wrapper });
    await pass(1000);
    hook.rerender();
    await pass(1000);
    expect(hook.state).toEqual({ status: 'success', data: 'done', attempt: 1 });
    expect(requests).toHaveLength(1);
  });

  /** Renders with 1, 1 again, 2 and 2 again, and gives the requests. */
  async function change(args) {
    const requests = serve(json('done'));
    const hook = mount(args, { wrapper, initialProps: 1 });
    for (const n of [1, 2, 2]) {
      await pass();
      hook.rerender(n);
    }
    await pass();
    expect(hook.state.status).toBe('success');
    return requests;
  }

  test.for([
    ['URL', (n) => [`${origin}/?n=${n}`]],
    ['searchParams', (n) => [origin, { searchParams: { n } }]],
    ['URLSearchParams', (n) => [origin, { searchParams: new URLSearchParams({ n }) }]],
    ['baseUrl', (n) => ['', { baseUrl: new URL(`${origin}/?n=${n}`) }]],
    ['inline client', (n) => [origin, { client: createClient({ searchParams: { n } }) }]],
  ])('a changed %s loads the new address', async ([, args]) => {
    expect((await change(args)).map(({ url }) => url)).toEqual([
      `${origin}/?n=1`,
      `${origin}/?n=2`,
    ]);
  });

  const api = createClient();

  test.for([
    ['an object', (n) => ({ headers: { n } })],
    ['Headers', (n) => ({ headers: new Headers({ n }) })],
    ['a list', (n) => ({ headers: [['n', `${n}`]] })],
    ['an inline client', (n) => ({ client: api.extend({ headers: { n } }) })],
  ])('a changed header in %s loads again', async ([, options]) => {
    const requests = await change((n) => [url, options(n)]);
    expect(requests.map(({ headers }) => headers.get('n'))).toEqual(['1', '2']);
  });

  const bytes = (n) => new TextEncoder().encode(n);
  const inForm = [1, 2].map((n) => expect.stringContaining(`\r\n\r\n${n}\r\n`));

  test.for([
    ['string', (n) => query(`${n}`), ['1', '2']],
    ['typed array', (n) => query(bytes(n)), ['1', '2']],
    ['ArrayBuffer', (n) => query(bytes(n).buffer), ['1', '2']],
    ['URLSearchParams', (n) => query(new URLSearchParams({ n })), ['n=1', 'n=2']],
    ['form', (n) => query(form(n)), inForm],
    ['file of the same name and size in a form', (n) => query(useUpload(n)), inForm],
    ['Blob of the same size', (n) => query(useBlob(n)), ['1', '2']],
    ['inline Blob of another size', (n) => query(new Blob(['a'.repeat(n)])), ['a', 'aa']],
    [
      'json',
      (n) => ({ method: 'QUERY', json: { a: [{ n }] } }),
      ['{"a":[{"n":1}]}', '{"a":[{"n":2}]}'],
    ],
    ['kind of json', (n) => ({ method: 'QUERY', json: n === 1 ? {} : [] }), ['{}', '[]']],
  ])('a changed body loads again: %s', async ([, options, sent]) => {
    expect(await bodies(await change((n) => [url, options(n)]))).toEqual(sent);
  });

  test('lasting clients and inline ones can take turns', async () => {
    const as = (name) => createClient({ fetch: async () => Response.json(name) });
    const hook = mount((client) => [url, { client: client ?? as('nobody') }], { wrapper });
    const shown = [];
    for (const client of [undefined, as('ann'), as('bob'), undefined]) {
      hook.rerender(client);
      await pass();
      shown.push(hook.state.data);
    }
    expect(shown).toEqual(['nobody', 'ann', 'bob', 'nobody']);
  });

  test('a changed method loads again', async () => {
    const requests = await change((n) => [url, { method: n === 1 ? 'GET' : 'OPTIONS' }]);
    expect(requests.map(({ method }) => method)).toEqual(['GET', 'OPTIONS']);
  });

  test('another client loads again', async () => {
    const clients = ['a', 'b'].map((name) => createClient({ fetch: async () => json(name)() }));
    const hook = mount((n) => [url, { client: clients[n] }], { wrapper, initialProps: 0 });
    const seen = [];
    for (const n of [0, 1, 0, 1]) {
      hook.rerender(n);
      await pass();
      seen.push(hook.state.data);
    }
    expect(seen).toEqual(['a', 'b', 'a', 'b']);
  });

  test('headers in another order load nothing', async () => {
    const headers = (n) => (n === 1 ? { a: '1', b: '2' } : { b: '2', a: '1' });
    expect(await change((n) => [url, { headers: headers(n) }])).toHaveLength(1);
  });

  //  old |------------- 500 ms -------------> ignored
  //  new        |-- 100 ms --> shown
  test.for([
    ['response', echoPath],
    ['failure', status(404)],
    ['503', status(503)],
  ])('a slow old %s never overwrites a newer response', async ([, old]) => {
    const requests = serve(slow(500, old), slow(100, echoPath));
    const hook = mount((to) => [to], { wrapper, initialProps: url });
    await pass(50);
    hook.rerender(otherUrl);
    await pass(60_000);
    expect(hook.state).toEqual({ status: 'success', data: '/users/2', attempt: 1 });
    expect(requests.map(({ signal }) => signal.aborted)).toEqual([true, false]);
  });

  test('nor does an old response whose `parse` is slow', async () => {
    serve(echoPath);
    const parse = (response) => slow(500, () => response.json())();
    const hook = mount((args) => args, { wrapper, initialProps: [url, { parse }] });
    await pass(50);
    hook.rerender([otherUrl]);
    await pass(1000);
    expect(hook.state.data).toBe('/users/2');
  });

  /** Loads one URL, changes to one that takes 100 ms, and gives what was shown meanwhile. */
  async function navigate(options, first = echoPath) {
    serve(first, slow(100, echoPath));
    const hook = mount((to) => [to, options], { wrapper, initialProps: url });
    await pass();
    hook.commits.length = 0;
    hook.rerender(otherUrl);
    await pass(99);
    const shown = hook.commits.map(({ status, data, error }) => `${status} ${data} ${error}`);
    await pass(1);
    expect(hook.state.data).toBe('/users/2');
    return [...new Set(shown)];
  }

  test("no render of a new URL shows the old URL's data", async () => {
    expect(await navigate({})).toEqual(['loading undefined undefined']);
  });

  test("no render of a new URL shows the old URL's error", async () => {
    expect(await navigate({}, status(404))).toEqual(['loading undefined undefined']);
  });

  test('`keepPreviousData` shows the old data in every render until the new is in', async () => {
    expect(await navigate({ keepPreviousData: true })).toEqual(['loading /users/1 undefined']);
  });
});

test('`keepPreviousData` keeps the data past a URL that never loaded, and through an error', async () => {
  serve(echoPath, hang, status(404));
  const hook = mount((n) => [`${origin}/${n}`, { keepPreviousData: true }], { initialProps: 1 });
  for (const n of [2, 3]) {
    await pass();
    hook.rerender(n);
  }
  await pass();
  expect(hook.state).toMatchObject({ status: 'error', data: '/1' });
});

test('going back to a URL loads it afresh', async () => {
  serve(json('first'), slow(100, json('second')));
  const hook = mount(({ to }) => [to], { initialProps: { to: url } });
  await pass();
  hook.commits.length = 0;
  hook.rerender({ to: null });
  expect(hook.state).toEqual({ status: 'idle', attempt: 0 });
  hook.rerender({ to: url });
  await pass(99);
  expect(hook.commits.filter(({ data }) => data)).toEqual([]);
  await pass(1);
  expect(hook.state.data).toBe('second');
});

test('another changed option loads nothing, and applies to the next load', async () => {
  const requests = serve(json(1));
  const hook = mount((n) => [url, { parse: () => n }], { initialProps: 'old' });
  await pass();
  hook.rerender('new');
  await pass();
  expect(hook.state.data).toBe('old');
  hook.press('refetch');
  await pass();
  expect(hook.state.data).toBe('new');
  expect(requests).toHaveLength(2);
});
