import ky from 'ky';
import { ofetch } from 'ofetch';
import { adaptiveLimit, createClient, slidingWindow, tokenRefresh } from 'steadfetch';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { read } from '../support/docs.js';
import { advance, finish, never, outcome, runOnFakeTime } from '../support/fake-time.js';
import { chunks, script, url } from '../support/transport.js';

runOnFakeTime();
beforeEach(() => void vi.spyOn(Math, 'random').mockReturnValue(0));

const json = { 'content-type': 'application/json' };
const ok = [200, json, '1'];
const halfBody = (end) => () => [200, json, chunks([[0, '[']], end)];

describe('what to expect', () => {
  const use = () => [tokenRefresh({ origins: [url], token: () => 't', refresh() {} })];

  test.each([
    ['a 503', 1, 503, {}],
    ['a network failure', 1, new TypeError('fetch failed'), {}],
    ['silence', 1, never, {}],
    ['a 401', 1, 401, {}],
    ['a 503, with a key', 2, 503, { headers: { 'Idempotency-Key': 'k' } }],
    ['a 503, listed as safe', 2, 503, { retry: { methods: ['POST'] } }],
    ['a 429', 2, 429, {}],
    ['a 401, with tokenRefresh', 2, 401, { use: use() }],
  ])('after %s, a POST has been sent %i times', async (_, times, answer, options) => {
    const fetch = script(answer, ok);
    await finish(createClient({ fetch }).post(url, options));
    expect(fetch.requests).toHaveLength(times);
  });

  const upload = (body) => (api) => api.post(url, { body, duplex: 'half' });
  const readLater = async (api) => (await api.get(url)).json();
  const stream = async (api) => (await api.get(url)).body.pipeTo(new WritableStream());

  test.each([
    ['an attempt', 10_000, never, (api) => api.get(url), {}],
    ['an upload of 600 kB', 70_000, never, upload('x'.repeat(600_000)), {}],
    ['a later .json()', 300_000, halfBody('stall'), readLater, {}],
    ['a stream', undefined, halfBody('stall'), stream, {}],
    ['a stream with bodyTimeout', 500, halfBody('stall'), stream, { bodyTimeout: 500 }],
    ['a streamed upload', undefined, never, upload(new ReadableStream()), {}],
    ['a streamed upload with timeout', 500, never, upload(new ReadableStream()), { timeout: 500 }],
  ])('in silence, %s ends after %s ms', async (_, ms, answer, call, options) => {
    let ended;
    outcome(call(createClient({ fetch: script(answer), retry: 0, ...options }))).then((result) => {
      ended = [result.error?.name, result.at];
    });
    await advance(3_600_000);
    expect(ended).toEqual(ms && ['TimeoutError', ms]);
  });

  test.each([
    [60, undefined, [0, 60_000]],
    [61, undefined, [0]],
    [61, 61_000, [0, 61_000]],
  ])('Retry-After: %i, with maxRetryAfter %s, gives %j', async (seconds, maxRetryAfter, sentAt) => {
    const fetch = script([429, { 'retry-after': `${seconds}` }], ok);
    const { at } = await finish(createClient({ fetch, retry: { maxRetryAfter } }).get(url));
    expect([fetch.sentAt, at]).toEqual([sentAt, sentAt.at(-1)]);
  });

  test('clients that share a limiter share one quota', async () => {
    const fetch = script(ok);
    const rateLimit = slidingWindow({ limit: 2, window: 1000 });
    await finish(Promise.all([1, 2, 3].map(() => createClient({ fetch, rateLimit }).get(url))));
    expect(fetch.sentAt).toEqual([0, 0, 1000]);
  });
});

describe('the table of libraries', () => {
  /** For each library, a function that reads JSON with one retry. */
  const readers = (fetch) => {
    const api = createClient({ fetch, retry: 1, rateLimit: adaptiveLimit() });
    return {
      steadfetch: () => api.get(url).json(),
      ky: () => ky.get(url, { fetch, retry: { limit: 1, retryOnTimeout: true } }).json(),
      ofetch: () => ofetch.create({ retry: 1 }, { fetch })(url),
    };
  };
  const spent = { ...json, 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': '5' };
  const isLate = (fetch) => fetch.sentAt[1] - fetch.sentAt[0] >= 5000;

  describe.each([
    ['waits for `Retry-After`', [429, { 'retry-after': '5' }], 1, isLate],
    ['retries a body that breaks', halfBody('error'), 1, (fetch) => fetch.sentAt.length === 2],
    ['learns a quota from the server', [200, spent, '1'], 2, isLate],
  ])('%s', (row, answer, calls, holds) => {
    test.each(['steadfetch', 'ky', 'ofetch'].map((name, n) => [name, n + 2]))(
      'is true of %s',
      async (name, column) => {
        const fetch = script(answer, ok);
        const call = readers(fetch)[name];
        for (let n = 0; n < calls; n++) await finish(call());
        const line = read('README.md').match(new RegExp(`^\\| ${row}.*`, 'm'))[0];
        expect(fetch.requests).not.toEqual([]);
        expect(line.split('|')[column].trim()).toBe(holds(fetch) ? 'yes' : 'no');
      },
    );
  });
});
