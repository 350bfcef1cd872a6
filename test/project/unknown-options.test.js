import * as all from 'steadfetch';
import { eventually } from 'steadfetch/testing';
import { expect, test, vi } from 'vitest';

const steadfetch = { ...all };
const fn = vi.fn();
const withFn = ['retry', 'retrySettled', 'poll', 'repeat', 'backoffCache', 'retryQueue'];
const alone = [
  'attempts',
  'cooldown',
  'retryBudget',
  'createFetch',
  'adaptiveLimit',
  'circuitBreaker',
  'hedge',
  'dedupe',
  'idempotencyKeys',
  'waitForOnline',
  'exponentialBackoff',
  'linearBackoff',
  'fibonacciBackoff',
  'decorrelatedBackoff',
];

test.each([
  ...withFn.map((name) => [name, (options) => steadfetch[name](fn, options)]),
  ...alone.map((name) => [name, steadfetch[name]]),
  ['eventually', (options) => eventually(fn, options)],
  ['constantBackoff', (options) => steadfetch.constantBackoff(1, options)],
  ['slidingWindow', (options) => steadfetch.slidingWindow({ limit: 1, window: 1 }, options)],
  ["a queue's add", (options) => steadfetch.retryQueue(fn).add(1, options)],
  ["a limiter's run", (options) => steadfetch.adaptiveLimit().run(fn, options)],
  ["a breaker's run", (options) => steadfetch.circuitBreaker().run(fn, options)],
])('%s refuses an unknown option, or a number in place of options', async (_, use) => {
  await expect(async () => use({ maxRetries: 1 })).rejects.toThrow('no option `maxRetries`; use');
  await expect(async () => use(3)).rejects.toThrow('`options` must be an object; got 3');
  expect(fn).not.toHaveBeenCalled();
});

test('sleep and a cache refuse a signal in place of their options', async () => {
  await expect(steadfetch.backoffCache(fn).get(1, AbortSignal.abort())).rejects.toThrow(
    '{ signal }',
  );
  await expect(steadfetch.sleep(1, AbortSignal.abort())).rejects.toThrow('{ signal }');
});
