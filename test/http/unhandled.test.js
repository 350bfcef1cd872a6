import { setImmediate as nextTurn } from 'node:timers/promises';
import { createClient, createFetch, retry } from 'steadfetch';
import { expect, test } from 'vitest';
import { url } from '../support/transport.js';

/** The names of the errors that nobody handled while `begin` ran its course. */
async function unhandledAfter(begin) {
  const runnersOwn = process.listeners('unhandledRejection');
  const names = [];
  process.removeAllListeners('unhandledRejection');
  process.on('unhandledRejection', ({ name }) => names.push(name));
  try {
    await new Promise((resolve) => {
      const fetch = () => Promise.reject(new TypeError('fetch failed'));
      const onEvent = ({ type }) => type === 'failure' && resolve();
      begin({ fetch, onEvent, retry: false });
    });
    await nextTurn();
    return names;
  } finally {
    process.removeAllListeners('unhandledRejection');
    for (const listener of runnersOwn) process.on('unhandledRejection', listener);
  }
}

test.each([
  ['retry', ({ fetch, onEvent }) => retry(fetch, { onEvent, retries: 0 }), 'TypeError'],
  ['createFetch', (options) => createFetch(options)(url), 'TypeError'],
  ['createClient', (options) => createClient(options).post(url), 'NetworkError'],
  ['a shortcut', (options) => createClient(options).get(url).json(), 'NetworkError'],
])('a failure of %s that nobody awaits is reported once', async (_, begin, name) => {
  expect(await unhandledAfter(begin)).toEqual([name]);
});

test('a failure that is caught on a shortcut is not reported', async () => {
  const begin = (options) => createClient(options).get(url).json().catch(String);
  expect(await unhandledAfter(begin)).toEqual([]);
});
