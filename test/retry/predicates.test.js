import {
  allOf,
  anyOf,
  createClient,
  createFetch,
  errorIs,
  networkFailure,
  not,
  retry,
  statusIs,
  TimeoutError,
  timedOut,
  transient,
} from 'steadfetch';
import { expect, test, vi } from 'vitest';
import { reply, script, url } from '../support/transport.js';

const answer = (...args) => ({ response: reply(...args) });

test('exactly the listed statuses are transient', () => {
  const statuses = Array.from({ length: 200 }, (_, n) => 400 + n);
  expect(statuses.filter((status) => transient(answer(status)))).toEqual([
    408, 425, 429, 500, 502, 503, 504, 520, 521, 522, 523, 524, 529,
  ]);
});

test.each([
  [403, { 'retry-after': '1' }, true],
  [413, { 'retry-after': '0' }, true],
  [403, { 'x-ratelimit-remaining': '9', 'x-ratelimit-reset': '5' }, false],
  [404, { 'retry-after': '1' }, false],
  [409, { 'x-should-retry': 'true' }, true],
  [503, { 'stripe-should-retry': 'false' }, false],
  [503, { 'x-should-retry': 'maybe' }, true],
])('%i with %j: transient is %s', (status, headers, expected) => {
  expect(transient(answer(status, headers))).toBe(expected);
});

test("an attempt's timeout is transient, a deadline or a bug is not", () => {
  const errors = [
    new TimeoutError('', 'attempt'),
    new TimeoutError('', 'total'),
    new TypeError('x is not a function'),
    undefined,
  ];
  expect(errors.map((error) => transient({ error }))).toEqual([true, false, false, false]);
  expect(errors.map((error) => timedOut({ error }))).toEqual([true, true, false, false]);
});

test('a network failure is known outside its call too, whatever its message', async () => {
  const options = { retry: false, fetch: script(new Error('anything')) };
  for (const send of [createFetch(options), createClient(options)]) {
    expect(networkFailure({ error: await send(url).catch((error) => error) })).toBe(true);
  }
  expect(networkFailure({ error: new Error('anything') })).toBe(false);
  expect(networkFailure({ error: new TypeError('Failed to fetch') })).toBe(true);
});

test('statusIs takes statuses and classes, also on errors', async () => {
  const is = statusIs(429, '5xx');
  expect([429, 404, 500, 599].map((status) => is(answer(status)))).toEqual([
    true,
    false,
    true,
    true,
  ]);
  expect(
    [{ status: 502 }, { response: { status: 429 } }, { statusCode: 400 }, 'x'].map((error) =>
      is({ error }),
    ),
  ).toEqual([true, true, false, false]);
  const fetch = script(503, 404);
  const call = retry(() => createClient({ fetch, retry: false }).get(url), {
    retryIf: is,
    backoff: [0, 0],
  });
  await expect(call).rejects.toMatchObject({ response: { status: 404 } });
  expect(fetch.requests).toHaveLength(2);
  expect(() => statusIs('500')).toThrow(/`status`/);
});

test('errorIs looks at class, message and code, down the chain', () => {
  const root = Object.assign(new RangeError('socket hang up'), { code: 'ECONNRESET' });
  const error = new Error('outer', { cause: root });
  root.cause = error;
  const global = /hang/g;
  const matchers = [
    RangeError,
    'hang up',
    'ECONNRESET',
    /^ECONN/,
    global,
    global,
    SyntaxError,
    'other',
  ];
  expect(matchers.map((matcher) => errorIs(matcher)({ error }))).toEqual([
    true,
    true,
    true,
    true,
    true,
    true,
    false,
    false,
  ]);
  expect(errorIs('busy')({ error: 'so busy' })).toBe(true);
  expect(errorIs('x')(answer(500))).toBe(false);
  expect(() => errorIs(5)).toThrow(/`matcher`/);
});

test('combinators take sync and async predicates, and stop early', async () => {
  const [yes, no, unasked] = [async () => true, () => false, vi.fn()];
  const answers = [
    anyOf(no, yes, unasked),
    anyOf(no),
    allOf(yes, no, unasked),
    allOf(yes, yes),
    not(yes),
    not(no),
  ];
  expect(await Promise.all(answers.map((predicate) => predicate({})))).toEqual([
    true,
    false,
    false,
    true,
    false,
    true,
  ]);
  expect(unasked).not.toHaveBeenCalled();
  expect(allOf(not(no))({})).toBe(true);
  expect(() => anyOf(404)).toThrow(/`predicate`/);
});
