import { createClient, createFetch, TimeoutError } from 'steadfetch';
import { afterAll, describe, expect, test } from 'vitest';
import { playServer } from '../support/downloads.js';
import { advance, clock, finish, outcome, runOnFakeTime } from '../support/fake-time.js';
import { chunks, script, url } from '../support/transport.js';

const server = await playServer();
afterAll(server.close);

const body =
  (steps, end, status = 200) =>
  () =>
    new Response(chunks(steps, end), { status });
const stalls = body([[100, '{']], 'stall');
const drain = (response) => response.body.pipeTo(new WritableStream());

describe.each([
  ['createFetch', createFetch],
  ['createClient', createClient],
])('%s', (_, create) => {
  runOnFakeTime();
  const get = (answer, options) => create({ fetch: script(answer), retry: false })(url, options);

  test.each(['json', 'text', 'arrayBuffer', 'blob', 'bytes', 'formData'])(
    'gives .%s() of an unbuffered body 300 s of silence',
    async (method) => {
      const { error, at } = await finish((await get(stalls))[method]());
      expect(error).toBeInstanceOf(TimeoutError);
      expect([error.scope, at]).toEqual(['attempt', 300_100]);
      expect(error.message).toContain('`bodyTimeout`');
    },
  );

  test('bounds a clone too, and an error that is not thrown', async () => {
    const response = await get(body([], 'stall', 404), { throwHttpErrors: false });
    const ends = await finish(Promise.all([response.clone().text(), response.text()].map(outcome)));
    expect(ends.value.map(({ error, at }) => [error.name, at])).toEqual(
      Array(2).fill(['TimeoutError', 300_000]),
    );
  });

  test('hands over the native response, whose stream has no limit', async () => {
    const native = body([[3_600_000, 'late']])();
    const { body: stream } = native;
    const response = await get(native);
    expect(response).toBe(native);
    expect(response.body).toBe(stream);
    expect(await finish(drain(response))).toEqual({ value: undefined, at: 3_600_000 });
  });

  test.each([
    ['its stream', drain],
    ['.text()', (response) => response.text()],
    ["a clone's stream", (response) => drain(response.clone())],
  ])('bodyTimeout bounds %s, and ends the request', async (_, read) => {
    const fetch = script(stalls);
    const { error, at } = await finish(read(await create({ fetch, bodyTimeout: 500 })(url)));
    expect([error.name, at]).toEqual(['TimeoutError', 600]);
    expect(fetch.requests.map(({ signal }) => signal.aborted)).toEqual([true]);
  });

  test('bodyTimeout never cuts off a body that is moving', async () => {
    const response = await get(body(Array(20).fill([499, 'a'])), { bodyTimeout: 500 });
    expect(await finish(response.text())).toEqual({ value: 'a'.repeat(20), at: 9980 });
  });

  test('a slow reader is not silence', async () => {
    const reader = (await get(stalls, { bodyTimeout: 500 })).body.getReader();
    await advance(60_000);
    expect((await reader.read()).done).toBe(false);
    await advance(60_000);
    expect((await finish(reader.read())).at).toBe(120_500);
  });

  test.each([
    [{ timeout: 700 }, 800, '`timeout`'],
    [{ timeout: 700, bodyTimeout: 5000 }, 5100, '`bodyTimeout`'],
    [{ bodyTimeout: 200 }, 300, '`bodyTimeout`'],
    [{ bodyTimeout: false, totalTimeout: 900_000 }, 900_000, '`totalTimeout`'],
  ])('a buffered body that stalls under %o fails at %i, naming %s', async (options, end, name) => {
    const { error, at } = await finish(get(stalls, { bufferBody: true, ...options }));
    expect([at, error.message]).toEqual([end, expect.stringContaining(name)]);
  });

  test('bodyTimeout: false lifts the 300 s', async () => {
    const response = await get(body([[3_600_000, 'late']]), { bodyTimeout: false });
    expect((await finish(response.text())).value).toBe('late');
  });

  test('bodyTimeout leaves the wait for the headers to timeout', async () => {
    const slow = () => new Promise((resolve) => setTimeout(resolve, 5000, 200));
    expect((await finish(get(slow, { bodyTimeout: 100 }))).value.status).toBe(200);
  });

  test.each([-1, '5', Number.NaN, true])('refuses bodyTimeout: %s', (bodyTimeout) => {
    expect(() => create({ bodyTimeout })).toThrow(/bodyTimeout/);
  });
});

describe("an error's body", () => {
  runOnFakeTime();
  const drips = body(Array(1000).fill([100, 'a']), 'close', 400);

  test.each([
    [{}, 10_000],
    [{ timeout: 1050 }, 1050],
    [{ timeout: 1050, bodyTimeout: 60_000 }, 1050],
    [{ timeout: false }, 10_000],
  ])('is read under %o for %i ms in all', async (options, end) => {
    const api = createClient({ fetch: script(drips), ...options });
    for (const call of [() => api.get(url), () => api.get(url).json()]) {
      const start = clock();
      const { error, at } = await finish(call());
      expect([error.response.status, error.data, at - start]).toEqual([400, undefined, end]);
    }
  });

  test('is bounded for a retryIf that reads it', async () => {
    const retryIf = ({ response }) => response.text().then(Boolean, () => false);
    const send = createFetch({ fetch: script(drips), timeout: 1050, retry: { retryIf } });
    const { value, at } = await finish(send(url));
    expect([value.status, at]).toEqual([400, 1050]);
  });

  test('is read up to 10 MiB', async () => {
    let pulled = 0;
    const pull = (stream) => stream.enqueue(new Uint8Array(2 ** 20).fill(++pulled));
    const endless = new Response(new ReadableStream({ pull }, { highWaterMark: 0 }), {
      status: 400,
    });
    const { error } = await finish(createClient({ fetch: script(endless) }).get(url));
    expect([error.response.status, error.data, pulled]).toEqual([400, undefined, 11]);
  });
});

describe('on real sockets', () => {
  test.each([
    ['a stream', drain],
    ['.json()', (response) => response.json()],
  ])('%s that stalls fails, and its socket is closed', async (_, read) => {
    const play = server.play((response) => response.write('{'));
    const response = await createFetch({ bodyTimeout: 200 })(play.url);
    expect([response.url, response.type, response.status]).toEqual([play.url, 'basic', 200]);
    await expect(read(response)).rejects.toThrow(TimeoutError);
    await expect.poll(() => play.log.map(({ closed }) => closed)).toEqual([true]);
  });
});
