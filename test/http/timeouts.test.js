import {
  createClient,
  createFetch,
  HTTPError,
  NetworkError,
  ResponseSizeError,
  TimeoutError,
} from 'steadfetch';
import { describe, expect, test } from 'vitest';
import {
  abortAt,
  advance,
  delay,
  finish,
  never,
  outcome,
  runOnFakeTime,
} from '../support/fake-time.js';
import { after, chunks, reply, script, url } from '../support/transport.js';

runOnFakeTime();

const body =
  (steps, end, status = 200, headers = {}) =>
  () =>
    reply(status, headers, chunks(steps, end));

describe.each([
  ['createFetch', createFetch],
  ['createClient', createClient],
])('%s', (_, create) => {
  test('gives each attempt 10 s and a fresh signal, which it aborts', async () => {
    const fetch = script(never);
    const { error, at } = await finish(create({ fetch, retry: [100] })(url));
    expect(error).toBeInstanceOf(TimeoutError);
    expect([at, error.scope]).toEqual([20_100, 'attempt']);
    expect(fetch.requests.map(({ signal }) => signal.reason === error)).toEqual([false, true]);
    expect(fetch.requests[0].signal.reason).toBeInstanceOf(TimeoutError);
  });

  test('cancels a response that comes too late', async () => {
    const stream = chunks([], 'stall');
    const fetch = script(() => delay(200).then(() => reply(200, {}, stream)));
    await finish(create({ fetch, retry: false, timeout: 100 })(url));
    expect(stream.cancelled).toBe(true);
  });

  test.each([
    ['a small Blob', () => new Blob(['a']), undefined, undefined],
    ['a large Blob', () => new Blob([new Uint8Array(600_000)]), undefined, 200],
    ['a FormData', () => new FormData(), undefined, undefined],
    ['a stream', () => chunks([]), undefined, 200],
    ['a Blob', () => new Blob(['a']), 500, undefined],
    ['a string', () => 'a', undefined, undefined],
    ['a string', () => 'a', false, 200],
  ])('a slow upload of %s (%#)', async (_, make, timeout, status) => {
    const send = create({ fetch: script(after(60_000, 200)), timeout });
    const { value, error } = await finish(send(url, { method: 'POST', body: make() }));
    expect([value?.status, error?.name]).toEqual([status, status ? undefined : 'TimeoutError']);
  });

  test('timeout is over once the headers of an unbuffered response are in', async () => {
    const fetch = script(body([[5000, 'late']]));
    const call = create({ fetch, timeout: 100 })(url).then((response) => response.text());
    expect((await finish(call)).value).toBe('late');
    expect(fetch.requests[0].signal.aborted).toBe(false);
  });

  test('a buffered read is retried when it stalls or breaks, and not when it is steady', async () => {
    const steady = body(Array(5).fill([90, 'ab']));
    const fetch = script(body([[10, 'x']], 'stall'), body([[10, 'x']], 'error'), steady);
    const { value } = await finish(
      create({ fetch, timeout: 100, retry: [1, 1], bufferBody: true })(url),
    );
    expect([fetch.sentAt, await value.text()]).toEqual([[0, 111, 122], 'ababababab']);
  });

  test("an error's broken body does not hide its Retry-After", async () => {
    const fetch = script(body([], 'error', 503, { 'retry-after': '5' }), 200);
    await finish(create({ fetch, bufferBody: true })(url));
    expect(fetch.sentAt[1]).toBeGreaterThanOrEqual(5000);
  });

  test('maxResponseSize acts while the bytes arrive, and is final', async () => {
    const stream = chunks(Array(50).fill([10, 'abcd']));
    const fetch = script([200, {}, stream]);
    const { error, at } = await finish(
      create({ fetch, bufferBody: true, maxResponseSize: 8 })(url),
    );
    expect(error).toBeInstanceOf(ResponseSizeError);
    expect([at, stream.cancelled, fetch.sentAt]).toEqual([30, true, [0]]);
  });

  test('buffers 512 MiB at most by default', async () => {
    const chunk = new Uint8Array(2 ** 20);
    const sized = (mebibytes) => () =>
      reply(200, {}, ReadableStream.from(Array(mebibytes).fill(chunk)));
    const send = create({ fetch: script(sized(512), sized(513)), bufferBody: true });
    expect((await send(url)).ok).toBe(true);
    await expect(send(url)).rejects.toThrow(ResponseSizeError);
  });

  test('totalTimeout and an abort end a buffered read', async () => {
    const send = create({ fetch: script(body(Array(50).fill([10, 'a']))), bufferBody: true });
    expect(await finish(send(url, { totalTimeout: 55 }))).toMatchObject({
      error: { scope: 'total' },
      at: 55,
    });
    expect(await finish(send(url, { signal: abortAt(20, 'left') }))).toEqual({
      error: 'left',
      at: 75,
    });
  });

  test('a buffered call leaves no deadline behind', async () => {
    const response = await create({ fetch: script(200), bufferBody: true, totalTimeout: 99 })(url);
    expect(await response.text()).toBe('200');
  });
});

describe('the client', () => {
  test('counts the time of hooks towards totalTimeout', async () => {
    const fetch = script(200);
    const hooks = { beforeRequest: [() => delay(500)] };
    const { error, at } = await finish(createClient({ fetch, hooks, totalTimeout: 100 }).get(url));
    expect(error).toBeInstanceOf(TimeoutError);
    expect([at, fetch.sentAt]).toEqual([100, []]);
  });

  test.each([false, true])(
    "reads an HTTPError's body under our timeout (shortcut: %s)",
    async (shortcut) => {
      const call = createClient({
        fetch: script(body([[1, 'a']], 'stall', 404)),
        timeout: 100,
      }).get(url);
      const { error, at } = await finish(shortcut ? call.json() : call);
      expect(error).toBeInstanceOf(HTTPError);
      expect([at, error.response.status, error.data]).toEqual([100, 404, undefined]);
    },
  );

  const stalled = body([[1, 'a']], 'stall');
  test.each([
    ['an afterResponse hook', { hooks: { afterResponse: [stalled] } }, 'attempt'],
    ['a policy', { use: [{ call: async () => stalled() }] }, 'attempt'],
    ['a beforeRequest hook', { hooks: { beforeRequest: [stalled] } }, 'total'],
  ])('bounds the body of a response that comes from %s', async (_, options, scope) => {
    const api = createClient({ fetch: script(200), timeout: 100, totalTimeout: 300 });
    expect((await finish(api.get(url, options).json())).error).toMatchObject({ scope });
  });

  test('a late shortcut turns a broken body into NetworkError too', async () => {
    const call = createClient({ fetch: script(body([[1, 'a']], 'error')) }).get(url);
    await call;
    expect((await finish(call.text())).error).toBeInstanceOf(NetworkError);
  });

  test('a slow beforeError hook outlasts neither an abort nor totalTimeout', async () => {
    const hooks = { beforeError: [({ error }) => delay(1000).then(() => error)] };
    const api = createClient({ fetch: script(404), hooks });
    expect(await finish(api(url, { signal: abortAt(50, 'left') }).json())).toEqual({
      error: 'left',
      at: 50,
    });
    expect(await finish(api(url, { totalTimeout: 100 }))).toMatchObject({
      error: { scope: 'total' },
      at: 1100,
    });
  });

  test('a quick beforeError hook can reword a timeout', async () => {
    const hooks = { beforeError: [async ({ error }) => new Error(error.scope)] };
    const { error } = await finish(
      createClient({ fetch: script(never), hooks, totalTimeout: 100 })(url),
    );
    expect(error.message).toBe('total');
  });

  test("follows a signal from an init hook, and a Request's beside its own", async () => {
    const api = createClient({ fetch: script(503), signal: new AbortController().signal });
    const init = [(options) => Object.assign(options, { signal: abortAt(50, 'hook') })];
    expect(await finish(api(url, { hooks: { init } }))).toEqual({ error: 'hook', at: 50 });
    const request = new Request(url, { signal: abortAt(50, 'request') });
    expect(await finish(api(request))).toEqual({ error: 'request', at: 100 });
  });

  test('decodes text whose characters span chunks, as fetch does', async () => {
    const bytes = [
      [0xef, 0xbb],
      [0xbf, 0xc3],
      [0xa9, 0x21, 0xc3],
    ];
    const fetch = script(body(bytes.map((chunk) => [1, chunk])));
    for (const onEvent of [undefined, () => {}]) {
      expect((await finish(createClient({ fetch, onEvent }).get(url).text())).value).toBe(
        'é!\ufffd',
      );
    }
  });

  test('turns a body that stays broken into NetworkError', async () => {
    const { error } = await finish(
      createClient({ fetch: script(body([], 'error')) })
        .get(url)
        .text(),
    );
    expect(error).toBeInstanceOf(NetworkError);
  });

  test('bounds the body for a shortcut that is called after the headers came', async () => {
    const call = createClient({ fetch: script(body([], 'stall')), timeout: 100 }).get(url);
    await call;
    const read = outcome(call.json());
    await advance(100);
    expect((await read).error).toBeInstanceOf(TimeoutError);
  });
});
