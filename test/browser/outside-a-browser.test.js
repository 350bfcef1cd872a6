import { retryQueue, slidingWindow } from 'steadfetch';
import * as browser from 'steadfetch/browser';
import { afterEach, expect, test, vi } from 'vitest';

const { indexedDbQueueStore, tabLimitStore } = browser;

afterEach(() => vi.useRealTimers());

test.each([indexedDbQueueStore, tabLimitStore])('%o refuses a bad name', (create) => {
  for (const name of [undefined, '', { name: 'api' }]) {
    expect(() => create(name)).toThrow('`name` must be a string that is not empty');
  }
});

test('on a server, a durable queue refuses jobs and says why', async () => {
  vi.spyOn(console, 'error').mockImplementation(() => {});
  const queue = retryQueue(() => {}, { store: indexedDbQueueStore('jobs') });
  await expect(queue.add('a')).rejects.toThrow('indexedDbQueueStore needs IndexedDB');
  await queue.close();
});

test.each([
  ['IndexedDB', undefined],
  ['Web Locks', {}],
])('on React Native, the error says that the runtime lacks %s', async (feature, polyfill) => {
  vi.stubGlobal('navigator', { product: 'ReactNative' });
  vi.stubGlobal('indexedDB', polyfill);
  await expect(indexedDbQueueStore('jobs').open(() => {})).rejects.toThrow(
    `indexedDbQueueStore needs ${feature}, so this runtime cannot run it; use it in a browser`,
  );
});

test('on a server, limiters that share a tab store each keep their rate, and leave no timer', async () => {
  vi.useFakeTimers();
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  const store = tabLimitStore('api');
  const start = performance.now();
  const timesOf = (rate) => {
    const limiter = slidingWindow(rate, { store });
    return Promise.all([1, 2, 3, 4].map(() => limiter.run(() => performance.now() - start)));
  };
  const times = Promise.all([
    timesOf({ limit: 2, window: 1000 }),
    timesOf({ limit: 1, window: 10 }),
  ]);
  await vi.advanceTimersByTimeAsync(1000);
  expect(await times).toEqual([
    [0, 0, 1000, 1000],
    [0, 10, 20, 30],
  ]);
  expect(warn).toHaveBeenCalledOnce();
  expect(vi.getTimerCount()).toBe(0);
});
