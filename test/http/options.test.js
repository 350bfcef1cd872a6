import {
  circuitBreaker,
  createClient,
  createFetch,
  dedupe,
  exponentialBackoff,
  slidingWindow,
} from 'steadfetch';
import { describe, expect, test } from 'vitest';
import { finish, runOnFakeTime } from '../support/fake-time.js';
import { script, url } from '../support/transport.js';

runOnFakeTime();

describe.each([
  ['createFetch', createFetch],
  ['createClient', createClient],
])('%s', (_, create) => {
  test.each([
    [[10, 20, 30], 1, [0, 10]],
    [[10, 20, 30], [5], [0, 5]],
    [{ backoff: [10, 20], retries: 2 }, false, [0]],
    [false, { backoff: [10] }, [0]],
    [{ backoff: [10], methods: ['GET'] }, { methods: ['PUT'] }, [0]],
    [[10], undefined, [0, 10]],
    [[10], { backoff: undefined }, [0, 10]],
  ])('retry %j, and %j for the call, sends at %j', async (base, retry, times) => {
    const fetch = script(503);
    await finish(create({ fetch, retry: base })(url, { retry }));
    expect(fetch.sentAt).toEqual(times);
  });

  test.each([
    [{ retry: { limit: 2 } }, TypeError, /no option `limit`; use backoff, retries/],
    [{ retry: exponentialBackoff }, TypeError, /`retry` must be a called backoff.*got function/],
    [{ retry: [1].values() }, TypeError, /not an iterator/],
    [{ retry: '3' }, TypeError, /`retry`.*got "3"/],
    [{ retry: NaN }, TypeError, /`retries`.*got NaN/],
    [{ retry: { methods: 'GET' } }, TypeError, /`methods`/],
    [{ retry: { maxRetryAfter: -1 } }, RangeError, /`maxRetryAfter`/],
    [{ timeout: '500' }, TypeError, /`timeout` must be a number of milliseconds.*got "500"/],
    [{ bodyTimeout: 0 }, RangeError, /`bodyTimeout` must be above 0, or false/],
    [{ totalTimeout: -1 }, RangeError, /`totalTimeout`/],
    [{ maxResponseSize: NaN }, TypeError, /`maxResponseSize`/],
    [{ bufferBody: 'yes' }, TypeError, /`bufferBody`/],
    [{ rateLimit: { limit: 1, window: 1 } }, TypeError, /`rateLimit`.*slidingWindow/],
    [{ use: [dedupe] }, TypeError, /`use`.*got function/],
    [{ use: dedupe() }, TypeError, /`use` must be an array/],
    [{ fetch: 'x' }, TypeError, /`fetch`/],
    [{ onEvent: console }, TypeError, /`onEvent`/],
  ])('refuses bad options where they are given (%#)', async (options, kind, message) => {
    expect(() => create(options)).toThrow(kind);
    expect(() => create(options)).toThrow(message);
    await expect(create({ fetch: script(200) })(url, options)).rejects.toThrow(message);
  });

  test.each([
    ['a bad URL', 'http://[x?key=secret', {}, /URL is invalid/],
    ['a relative URL with no page', '/a?key=secret', {}, /URL is invalid/],
    ['credentials in the URL', 'http://ann:secret@127.0.0.1:9/', {}, /credentials/],
    ['a password with a slash', 'http://ann:secret/secret@127.0.0.1:9/', {}, /URL is invalid/],
    ['an @ in the query', 'http://[x?to=a@b&key=secret', {}, /URL is invalid/],
    ['a bad header value', url, { headers: { authorization: 'a\nsecret' } }, /header/],
    ['a bad header name', url, { headers: { 'a secret': 'b' } }, /header/],
    ['a GET with a body', url, { body: 'a' }, /GET\/HEAD/],
  ])('%s fails at once, and names no secret', async (_, input, init, message) => {
    for (const rateLimit of [false, slidingWindow({ limit: 1, window: 1000 })]) {
      const { error, at } = await finish(create({ rateLimit })(input, init));
      expect([error.name, at, error.cause]).toEqual(['TypeError', 0, undefined]);
      expect(error.message).toMatch(message);
      expect(error.stack).not.toContain('secret');
    }
  });

  test('an unknown scheme is not retried', async () => {
    const { error, at } = await finish(create()('htp://127.0.0.1:9/'));
    expect([error instanceof Error, at]).toEqual([true, 0]);
  });

  test('use appends, in the order of the pipeline, and a built-in replaces its kind', async () => {
    const steps = [];
    const step = (name) => (request, next) => steps.push(name) && next(request);
    const policy = (name) => ({ call: step(`${name} call`), attempt: step(`${name} attempt`) });
    const [inherited, own] = [circuitBreaker({ failures: 1 }), circuitBreaker({ failures: 2 })];
    const send = create({ fetch: script(503), retry: [1, 1], use: [policy('a'), inherited] });
    const { error } = await finish(send(url, { use: [policy('b'), own] }));
    expect(steps).toEqual(['a call', 'b call', 'a attempt', 'b attempt', 'a attempt', 'b attempt']);
    expect([error.name, inherited.state(), own.state()]).toEqual([
      'CircuitOpenError',
      'closed',
      'open',
    ]);
  });

  test('a policy can change the request, report, or answer by itself', async () => {
    const fetch = script(503, 200);
    const labels = [];
    const sign = {
      attempt(request, next, context) {
        context.emit({ type: 'custom', label: 'signed' });
        return next({ ...request, headers: new Headers({ n: context.attempt }) });
      },
    };
    const send = create({
      fetch,
      use: [sign],
      onEvent: ({ label }) => label && labels.push(label),
    });
    await finish(send(url));
    expect(fetch.requests.map(({ headers }) => headers.get('n'))).toEqual(['1', '2']);
    expect(labels).toEqual(['signed', 'signed']);
    const own = await send(url, { use: [{ call: async () => new Response('own') }] });
    expect(await own.text()).toBe('own');
    await expect(send(url, { use: [{ call() {} }] })).rejects.toThrow(/return a Response/);
  });
});

test.each([
  ['retries', 'retry.retries'],
  ['onRetry', 'retry.onRetry'],
  ['ratelimit', 'rateLimit'],
  ['baseURL', 'baseUrl'],
  ['params', 'searchParams'],
])('the client refuses %s, and points to %s', (name, meant) => {
  expect(() => createClient({ [name]: 1 })).toThrow(
    `\`${name}\` is not an option; use \`${meant}\``,
  );
});

test('createFetch refuses an option that it would ignore', () => {
  expect(() => createFetch({ baseUrl: url })).toThrow(/no option `baseUrl`/);
});

test.each([
  [{ retry: true }, TypeError, /`retry`/],
  [{ timeout: 0 }, RangeError, /`timeout` must be above 0, or false/],
])(
  '%j is refused everywhere but in the init that an SDK passes',
  async (options, kind, message) => {
    for (const create of [createFetch, createClient]) {
      expect(() => create(options)).toThrow(kind);
      expect(() => create(options)).toThrow(message);
    }
    await expect(createClient({ fetch: script(200) })(url, options)).rejects.toThrow(message);
    expect((await createFetch({ fetch: script(200) })(url, options)).status).toBe(200);
  },
);
