import {
  CircuitOpenError,
  circuitBreaker,
  createClient,
  createFetch,
  slidingWindow,
  statusIs,
  transient,
} from 'steadfetch';
import { expect, test, vi } from 'vitest';
import {
  abortAt,
  advance,
  epoch,
  finish,
  never,
  outcome,
  runOnFakeTime,
} from '../support/fake-time.js';
import { after, recorder, script, url } from '../support/transport.js';

runOnFakeTime();

function setUp(answers, options, client) {
  const [fetch, onEvent] = [script(...answers), recorder()];
  const breaker = circuitBreaker({ backoff: [1000, 2000], ...options });
  const send = createFetch({ fetch, onEvent, retry: false, use: [breaker], ...client });
  const call = async (init, to = url) => {
    const { value, error } = await finish(send(to, init));
    return value?.status ?? error.name;
  };
  const calls = async (count) => (count ? [await call(), ...(await calls(count - 1))] : []);
  const states = () => onEvent.events.flatMap(({ state }) => state ?? []);
  return { breaker, send, call, calls, states, fetch };
}

test('opens after 5 failures in a row, and fails fast for that origin alone', async () => {
  const { breaker, send, call, calls, fetch } = setUp([500, 500, 200, 503]);
  expect(await calls(9)).toEqual([500, 500, 200, 503, 503, 503, 503, 503, 'CircuitOpenError']);
  expect((await outcome(send(url))).error).toMatchObject({ retryAt: epoch + 1000 });
  expect(fetch.requests).toHaveLength(8);
  expect(await call({}, 'http://127.0.0.2:9/')).toBe(503);
  expect([undefined, url, 'http://127.0.0.2:9'].map(breaker.state)).toEqual([
    'open',
    'open',
    'closed',
  ]);
  breaker.reset();
  expect(await call()).toBe(503);
});

test('stays open for each delay of its backoff, and closes after a good probe', async () => {
  const { calls, states, fetch, call } = setUp([500, 500, 500, 200, 500, 200], { failures: 1 });
  for (let n = 0; n < 14; n++) await calls(1).then(() => advance(500));
  expect(fetch.sentAt).toEqual([0, 1000, 3000, 5000, 5500, 6500]);
  expect(states().join(' ')).toBe(
    'open half-open open half-open open half-open closed open half-open closed',
  );
  expect(await call()).toBe(200);
});

test('lets one probe through, and an abort frees its slot', async () => {
  const { send, call, breaker } = setUp([500, never, 200], { failures: 1 });
  await call();
  await advance(1000);
  outcome(send(url, { signal: abortAt(10) }));
  expect((await outcome(send(url))).error).toBeInstanceOf(CircuitOpenError);
  await advance(10);
  expect([breaker.state(), await call(), breaker.state()]).toEqual(['half-open', 200, 'closed']);
});

test.each([
  [200, 1500, 'half-open'],
  [500, 1500, 'half-open'],
  [200, 500, 'open'],
])('a straggler with %i after %i ms changes nothing', async (status, ms, state) => {
  const { send, breaker } = setUp([after(ms, status), 500], { failures: 1 });
  await finish(Promise.all([send(url), send(url)]));
  expect(breaker.state()).toBe(state);
});

test('a straggler from before a reset changes nothing', async () => {
  const { send, breaker } = setUp([after(50, 500)], { failures: 1 });
  const call = send(url);
  await advance(10);
  breaker.reset();
  await finish(call);
  expect(breaker.state()).toBe('closed');
});

test.each([
  ['a 404', 404, () => ({}), 'closed'],
  ['a 429', 429, () => ({}), 'closed'],
  ['an abort', never, () => ({ signal: abortAt(5) }), 'closed'],
  ['totalTimeout', never, () => ({ totalTimeout: 5 }), 'open'],
  ['a timeout', never, () => ({ timeout: 5 }), 'open'],
  ['a network failure', new Error('cut'), () => ({}), 'open'],
  ['a 501', 501, () => ({}), 'open'],
])('counts %s rightly', async (_, answer, init, state) => {
  const { call, breaker } = setUp([answer], { failures: 1 });
  await call(init());
  expect(breaker.state()).toBe(state);
});

test.each([
  ['transient', transient, 'open'],
  ['a test for the total scope', ({ error }) => error?.scope === 'total', 'open'],
  ['a test for a status', statusIs(503), 'closed'],
])(
  'with %s as failureIf, silence until totalTimeout is judged by it',
  async (_, failureIf, state) => {
    const { call, breaker } = setUp([never], { failures: 1, failureIf });
    await call({ totalTimeout: 5 });
    expect(breaker.state()).toBe(state);
  },
);

test('neither our own limiter nor being offline is a failure', async () => {
  const rateLimit = slidingWindow({ limit: 1, window: 1000 }, { maxQueue: 0 });
  vi.stubGlobal('navigator', { onLine: false });
  const { calls, breaker } = setUp([new Error('cut')], { failures: 1 }, { rateLimit });
  expect([await calls(2), breaker.state()]).toEqual([['Error', 'RateLimitError'], 'closed']);
});

test("calls in the limiter's queue fail fast when it opens, and those in flight go on", async () => {
  const rateLimit = slidingWindow({ limit: 2, window: 1000 });
  const { send, fetch } = setUp([after(10, 503), after(50, 200)], { failures: 1 }, { rateLimit });
  const { value } = await finish(Promise.all([1, 2, 3, 4].map(() => outcome(send(url)))));
  expect(value.map((one) => `${one.value?.status ?? one.error.name}@${one.at}`)).toEqual([
    '503@10',
    '200@50',
    'CircuitOpenError@10',
    'CircuitOpenError@10',
  ]);
  expect(fetch.requests).toHaveLength(2);
});

test('takes failureIf and key', async () => {
  const { call, calls, breaker } = setUp([500, 429], {
    failures: 1,
    failureIf: statusIs(429),
    key: ({ method }) => method,
  });
  expect(await calls(3)).toEqual([500, 429, 'CircuitOpenError']);
  expect([breaker.state('GET'), await call({ method: 'PUT' })]).toEqual(['open', 429]);
});

test('opens at a failure rate, over its window alone', async () => {
  const failureRate = { ratio: 0.5, window: 1000, minCalls: 4 };
  const { calls } = setUp([500, 500, 500, 200, 500, 200, 500], { failureRate });
  await calls(3);
  await advance(1000);
  expect(await calls(5)).toEqual([200, 500, 200, 500, 'CircuitOpenError']);
});

test("ends a call's retries, with its last failure as the cause", async () => {
  const fetch = script(503);
  const { error } = await finish(
    createClient({ fetch, use: [circuitBreaker({ failures: 2 })] }).get(url),
  );
  expect([error.name, error.cause.status, fetch.requests.length]).toEqual([
    'CircuitOpenError',
    503,
    2,
  ]);
});

test('a call that retries an open circuit waits for its retryAt', async () => {
  vi.spyOn(Math, 'random').mockReturnValue(0);
  const retry = { backoff: [10, 10], retryIf: () => true };
  const { call, fetch } = setUp([503, 200], { failures: 1 }, { retry });
  expect([await call(), fetch.sentAt]).toEqual([200, [0, 1000]]);
});

test('guards a plain function', async () => {
  const breaker = circuitBreaker({ failures: 2, backoff: [100] });
  const fn = vi.fn(() => Promise.reject(new Error('down')));
  const names = [];
  for (let n = 0; n < 3; n++) names.push((await outcome(breaker.run(fn))).error.name);
  expect([names, fn.mock.calls.length]).toEqual([['Error', 'Error', 'CircuitOpenError'], 2]);
  await advance(100);
  expect((await finish(breaker.run(never, { signal: abortAt(5, 'left') }))).error).toBe('left');
  expect([await breaker.run(() => 7), breaker.state()]).toEqual([7, 'closed']);
});

test.each([
  { failures: 0 },
  { failureRate: 0.5 },
  { failureRate: { ratio: 50 } },
  { backoff: 100 },
  { threshold: 1 },
])('refuses %j', (options) => {
  expect(() => circuitBreaker(options)).toThrow(`\`${Object.keys(options)}`);
});

test('a request that spent its time in the queue is no failure of the server', async () => {
  const breaker = circuitBreaker({ failures: 1 });
  const rateLimit = slidingWindow({ limit: 1, window: 900 });
  const send = createFetch({
    fetch: script(after(50, 200)),
    use: [breaker],
    rateLimit,
    totalTimeout: 960,
  });
  const { error } = await finish(Promise.all([send(url), send(url)]));
  expect([error.scope, breaker.state()]).toEqual(['total', 'closed']);
});

test('a probe that hangs keeps others out for 10 s, and no longer', async () => {
  const breaker = circuitBreaker({ failures: 1, backoff: [100] });
  const send = createFetch({
    fetch: script(503, never, 200),
    use: [breaker],
    retry: false,
    timeout: false,
  });
  await send(url);
  await advance(100);
  send(url);
  await advance(9999);
  await expect(send(url)).rejects.toThrow(CircuitOpenError);
  await advance(1);
  expect([(await send(url)).status, breaker.state()]).toEqual([200, 'closed']);
});
