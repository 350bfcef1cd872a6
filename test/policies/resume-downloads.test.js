import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import * as fc from 'fast-check';
import {
  circuitBreaker,
  createClient,
  createFetch,
  dedupe,
  hedge,
  NetworkError,
  resumeDownloads,
  slidingWindow,
  tokenRefresh,
} from 'steadfetch';
import { afterAll, describe, expect, test, vi } from 'vitest';
import { fileOf, playServer, rangesOf, serve, status } from '../support/downloads.js';
import { abortAt, advance, finish, outcome, runOnFakeTime } from '../support/fake-time.js';
import { chunks, script, url } from '../support/transport.js';

const server = await playServer();
afterAll(server.close);

const [file, newer] = [fileOf(10_000), fileOf(10_000, 2)];
const options = (more) => ({ retry: [1, 1], use: [resumeDownloads()], ...more });
const streamed = async (url, more) => buffer((await createFetch(options(more))(url)).body);
const buffered = async (url, more) =>
  Buffer.from(await createClient(options(more)).get(url).arrayBuffer());
const whole = serve(file);
const cutAt = (cut, more) => serve(file, { cut, ...more });
const dated = (modified) => ({
  headers: { etag: undefined, date: 'Thu, 15 Jan 2026 12:00:00 GMT', 'last-modified': modified },
});

describe.concurrent.for([
  ['streamed', streamed],
  ['buffered', buffered],
])('a %s download', ([, download]) => {
  test('goes on from its last byte, and progress restores the retries', async ({ expect }) => {
    const play = server.play(...Array(4).fill(cutAt(2000)), whole);
    expect(await download(play.url)).toEqual(file);
    expect(play.log.map(({ headers }) => [headers.range, headers['if-range']])).toEqual([
      [undefined, undefined],
      ...[2000, 4000, 6000, 8000].map((offset) => [`bytes=${offset}-`, '"v1"']),
    ]);
  });

  test('goes on after a stall, and closes the stalled connection', async ({ expect }) => {
    const play = server.play(serve(file, { stall: 3000 }), whole);
    expect(await download(play.url, { bodyTimeout: 500 })).toEqual(file);
    expect(rangesOf(play)).toEqual([undefined, 'bytes=3000-']);
    await expect.poll(() => play.log[0].closed).toBe(true);
  });

  test('gets past a 503 and a reset on the way', async ({ expect }) => {
    const play = server.play(cutAt(10), status(503), (response) => response.destroy(), whole);
    expect(await download(play.url, { retry: [1, 1, 1] })).toEqual(file);
    expect(rangesOf(play)).toEqual([undefined, ...Array(3).fill('bytes=10-')]);
  });

  test.for([
    ['no byte', cutAt(0)],
    ['503', status(503)],
  ])('fails once its retries have brought %s', async ([, answer], { expect }) => {
    const play = server.play(cutAt(10), answer);
    await expect(download(play.url)).rejects.toThrow(
      download === buffered ? NetworkError : TypeError,
    );
    expect(play.log).toHaveLength(3);
  });

  test('asks again where the server caps its ranges', async ({ expect }) => {
    const play = server.play(cutAt(1000), serve(file, { most: 4000 }));
    expect(await download(play.url)).toEqual(file);
    expect(rangesOf(play)).toEqual([undefined, 'bytes=1000-', 'bytes=5000-', 'bytes=9000-']);
  });

  test('needs no length, and takes an old Last-Modified as a validator', async ({ expect }) => {
    const date = 'Thu, 15 Jan 2026 11:00:00 GMT';
    const headers = { ...dated(date).headers, 'content-length': undefined };
    const play = server.play(cutAt(10, { headers }), serve(file, { headers }));
    expect(await download(play.url)).toEqual(file);
    expect(play.log[1].headers).toMatchObject({ range: 'bytes=10-', 'if-range': date });
  });

  test.for([
    ['a limiter that holds its one slot', { concurrency: 1, holdUntil: 'body' }, []],
    ['the other policies', {}, [dedupe(), hedge({ after: 30_000 }), circuitBreaker()]],
  ])('resumes beside %s', async ([, limits, policies], { expect }) => {
    const play = server.play(cutAt(10), serve(file, { stall: 10 }), whole);
    const rateLimit = slidingWindow({ limit: 100, window: 1000 }, limits);
    const use = [resumeDownloads(), ...policies];
    expect(await download(play.url, { rateLimit, use, bodyTimeout: 1000 })).toEqual(file);
    expect(rangesOf(play)).toEqual([undefined, 'bytes=10-', 'bytes=20-']);
  });

  test('goes on with a token that has been refreshed meanwhile', async ({ expect }) => {
    let token = 'old';
    const refresh = () => {
      token = 'new';
    };
    const auth = tokenRefresh({ origins: [server.url], token: () => token, refresh });
    const onRetry = () => createFetch({ use: [auth] })(server.play(status(401), status(204)).url);
    const play = server.play(cutAt(10), whole);
    const more = { use: [auth, resumeDownloads()], retry: { backoff: [1], onRetry } };
    expect(await download(play.url, more)).toEqual(file);
    const tokens = play.log.map(({ headers }) => headers.authorization);
    expect(tokens).toEqual(['Bearer old', 'Bearer new']);
  });
});

describe.concurrent('where bytes cannot be joined safely', () => {
  const elsewhere = server.play(serve(newer));
  const v2 = { headers: { etag: '"v2"' } };
  const lying = (range) => serve(newer, { headers: { 'content-range': range } });
  const wrongAnswers = [
    ['the file has changed', serve(newer, v2)],
    ['the server ignores If-Range', serve(newer, { ...v2, checks: false })],
    ['the server ignores Range', serve(newer, { ranges: false })],
    ['the 206 has no validator', serve(newer, { headers: { etag: undefined }, checks: false })],
    ['the 206 has no range', lying(undefined)],
    ['the 206 starts elsewhere', lying('bytes 11-9999/10000')],
    ['the 206 is of another length', lying('bytes 10-9999/10001')],
    [
      'the 206 is longer than its range',
      status(
        206,
        { etag: '"v1"', 'content-range': 'bytes 10-9999/10000', 'content-length': 10_000 },
        newer,
      ),
    ],
    ['the 206 is compressed', serve(newer, { headers: { 'content-encoding': 'x-unknown' } })],
    ['a redirect leads to another file', status(302, { location: elsewhere.url })],
    ['the answer is 416', status(416)],
  ];

  test.for(wrongAnswers)('a stream fails, with no wrong byte, if %s', async ([, answer], t) => {
    const play = server.play(cutAt(10), answer);
    const reader = (await createFetch(options())(play.url)).body.getReader();
    t.expect(Buffer.from((await reader.read()).value)).toEqual(file.subarray(0, 10));
    await t.expect(reader.read()).rejects.toThrow(TypeError);
    t.expect(play.log).toHaveLength(2);
  });

  test.for(wrongAnswers)('a buffered body begins again if %s', async ([, answer], { expect }) => {
    const play = server.play(cutAt(10), answer, serve(newer, v2));
    expect(await buffered(play.url)).toEqual(newer);
    expect(rangesOf(play)).toEqual([undefined, 'bytes=10-', undefined]);
  });

  test('an answer that is of no use is not downloaded', async ({ expect }) => {
    const endless = serve(newer, { headers: { etag: undefined }, stall: 10 });
    const play = server.play(cutAt(10), endless, whole);
    expect(await buffered(play.url, { timeout: false })).toEqual(file);
    await expect.poll(() => play.log[1].closed).toBe(true);
  });

  test.for([
    ['no validator', { headers: { etag: undefined } }],
    ['a weak ETag', { headers: { etag: 'W/"v1"' } }],
    ['a Last-Modified of this second', dated('Thu, 15 Jan 2026 12:00:00 GMT')],
    ['Accept-Ranges: none', { headers: { 'accept-ranges': 'none' } }],
    ['gzip', { headers: { 'content-encoding': 'gzip' } }, gzipSync(file)],
  ])('no range is asked for with %s', async ([, more, bytes = file], { expect }) => {
    const cut = serve(bytes, { ...more, cut: 5000 });
    const play = server.play(cut, cut, serve(bytes, more));
    await expect(streamed(play.url)).rejects.toThrow(TypeError);
    expect(await buffered(play.url)).toEqual(file);
    expect(rangesOf(play)).toEqual([undefined, undefined, undefined]);
  });

  test.for([
    ['a PUT', { method: 'PUT' }],
    ["the caller's own range", { headers: { range: 'bytes=5-' } }],
    ['retry: false', { retry: false }],
  ])('%s is left alone', async ([, init], { expect }) => {
    const play = server.play(cutAt(10), whole);
    const response = await createFetch(options())(play.url, init);
    await expect(response.arrayBuffer()).rejects.toThrow(TypeError);
    expect(play.log).toHaveLength(1);
  });
});

describe.concurrent('the caller', () => {
  test('sees one 200, and progress that never goes back', async ({ expect }) => {
    const play = server.play(cutAt(4000), cutAt(4000), whole);
    const seen = [];
    const onDownloadProgress = ({ transferredBytes, totalBytes }) =>
      seen.push([transferredBytes, totalBytes]);
    const response = await createClient(options()).get(play.url, { onDownloadProgress });
    expect([response.status, response.url]).toEqual([200, play.url]);
    expect(Buffer.from(await response.arrayBuffer())).toEqual(file);
    expect(seen).toEqual([4000, 8000, 10_000, 10_000].map((bytes) => [bytes, 10_000]));
  });

  test('is told its own maxResponseSize, which counts all the parts', async ({ expect }) => {
    const play = server.play(cutAt(4000), whole);
    await expect(buffered(play.url, { maxResponseSize: 9999 })).rejects.toMatchObject({
      name: 'ResponseSizeError',
      maxResponseSize: 9999,
    });
    expect(play.log).toHaveLength(2);
  });

  test('closes the resumed connection by cancelling', async ({ expect }) => {
    const play = server.play(cutAt(10), serve(file, { stall: 10 }));
    const reader = (await createFetch(options())(play.url)).body.getReader();
    await reader.read();
    await reader.read();
    await reader.cancel();
    await expect.poll(() => play.log.map(({ closed }) => closed)).toEqual([true, true]);
  });
});

describe('on fake time', () => {
  runOnFakeTime();
  const part = (start, text, end) => () =>
    new Response(chunks(text ? [[0, text]] : [], end), {
      status: start ? 206 : 200,
      headers: { etag: '"v1"', ...(start && { 'content-range': `bytes ${start}-5/6` }) },
    });
  const read = (fetch, init) =>
    createFetch(options({ fetch, retry: [100, 200] }))(url, init).then((r) => r.text());

  test("waits on the call's backoff, which progress resets, and as the server asks", async () => {
    const busy = [503, { 'retry-after': '2' }];
    const fetch = script(part(0, 'ab', 'error'), 503, part(2, 'cd', 'error'), busy, part(4, 'ef'));
    vi.spyOn(Math, 'random').mockReturnValue(0);
    expect((await finish(read(fetch))).value).toBe('abcdef');
    expect(fetch.sentAt).toEqual([0, 100, 300, 400, 2400]);
  });

  test.each([false, true])('an abort ends the wait (bufferBody: %s)', async (bufferBody) => {
    const fetch = script(part(0, 'ab', 'error'));
    const ended = await finish(read(fetch, { bufferBody, signal: abortAt(50, 'left') }));
    expect([ended, fetch.sentAt]).toEqual([{ error: 'left', at: 50 }, [0]]);
  });

  test.each([false, true])(
    'totalTimeout covers every part (bufferBody: %s)',
    async (bufferBody) => {
      const fetch = script(part(0, 'ab', 'error'), part(2, 'cd', 'stall'));
      const { error, at } = await finish(read(fetch, { bufferBody, totalTimeout: 500 }));
      expect([error.scope, at, fetch.sentAt]).toEqual(['total', 500, [0, 100]]);
    },
  );

  describe.each([true, false])('with bufferBody %s, a 401 to a range', (bufferBody) => {
    async function download(...answers) {
      let token = 1;
      const fetch = script(part(0, 'ab', 'error'), 401, ...answers);
      const auth = tokenRefresh({
        origins: [url],
        token: () => `${token}`,
        refresh: () => token++,
      });
      const { value, error } = await finish(read(fetch, { bufferBody, use: [auth] }));
      const sent = fetch.requests.map(({ headers }) =>
        [headers.get('authorization'), headers.get('range')].join(' ').trim(),
      );
      return [value ?? error.message, ...sent.slice(1)];
    }

    test('refreshes the token, and the download goes on', async () => {
      expect(await download(part(2, 'cd', 'error'), part(4, 'ef'))).toEqual([
        'abcdef',
        'Bearer 1 bytes=2-',
        'Bearer 2 bytes=2-',
        'Bearer 2 bytes=4-',
      ]);
    });

    test('fails with the error of a refresh that fails', async () => {
      const fetch = script(part(0, 'ab', 'error'), 401);
      const refresh = () => Promise.reject(new Error('signed out'));
      const auth = tokenRefresh({ origins: [url], token: () => 'a', refresh });
      const { error } = await finish(read(fetch, { bufferBody, use: [auth] }));
      expect([error.message, fetch.requests.length]).toEqual(['signed out', 2]);
    });

    test('that comes again ends the resuming', async () => {
      const ranges = ['Bearer 1 bytes=2-', 'Bearer 2 bytes=2-'];
      expect(await download(401, part(0, 'abcdef'))).toEqual(
        bufferBody ? ['abcdef', ...ranges, 'Bearer 2'] : ['cut', ...ranges],
      );
    });
  });

  test('a cancel during the wait sends nothing more', async () => {
    const fetch = script(part(0, '', 'error'));
    const reader = (await createFetch(options({ fetch, retry: [100] }))(url)).body.getReader();
    const waiting = outcome(reader.read());
    await advance(50);
    await reader.cancel();
    await advance(1000);
    expect([(await waiting).value.done, fetch.sentAt]).toEqual([true, [0]]);
  });

  test('a shortcut that is called after the headers came resumes too', async () => {
    const fetch = script(part(0, 'ab', 'stall'), part(2, 'cdef'));
    const call = createClient(options({ fetch, retry: [100], bodyTimeout: 1000 })).get(url);
    await call;
    expect((await finish(call.text())).value).toBe('abcdef');
  });

  test('a download resumes behind an afterResponse hook', async () => {
    const fetch = script(part(0, 'ab', 'stall'), part(2, 'cdef'));
    const hooks = { afterResponse: [({ response }) => response] };
    const call = createClient(options({ fetch, hooks, retry: [100] })).get(url);
    expect((await finish(call.text())).value).toBe('abcdef');
  });
});

test('wherever it is cut, and whenever it changes, a body is one whole version', async () => {
  const step = fc.record({ cut: fc.integer({ min: 1, max: 30 }), changes: fc.boolean() });
  const property = fc.asyncProperty(fc.array(step, { maxLength: 6 }), async (steps) => {
    let version = 0;
    const queue = [...steps];
    const fetch = async (_, { headers }) => {
      const { cut = Infinity, changes } = queue.shift() ?? {};
      if (changes) version++;
      // This server ignores If-Range, which leaves the check to the client.
      const start = Number(/\d+/.exec(headers.get('range')));
      const rest = fileOf(64, version).subarray(start);
      return new Response(
        chunks([[0, rest.subarray(0, cut)]], cut < rest.length ? 'error' : 'close'),
        {
          status: start ? 206 : 200,
          headers: { etag: `"${version}"`, 'content-range': `bytes ${start}-63/64` },
        },
      );
    };
    const body = await buffered(url, { fetch, retry: Array(8).fill(0) });
    expect(body).toEqual(fileOf(64, version));
  });
  await fc.assert(property, { seed: 10, numRuns: 60 });
});

test('takes no options', () => {
  expect(() => resumeDownloads({ retries: 3 })).toThrow(/retries/);
});
