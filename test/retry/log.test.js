import { createClient, logEvents, retry } from 'steadfetch';
import { expect, test } from 'vitest';
import { finish, runOnFakeTime } from '../support/fake-time.js';
import { script, url } from '../support/transport.js';

runOnFakeTime();

function logger() {
  const lines = [];
  const write = (line) => lines.push(line);
  return { lines, onEvent: logEvents({ warn: write, error: write }) };
}

test('logs each retry and the failure, without repeats or the query', async () => {
  const { lines, onEvent } = logger();
  const api = createClient({
    name: 'shop',
    retry: [10, 20, 30],
    fetch: script(503, 503, 500),
    onEvent,
  });
  await finish(api.get(`${url}?key=secret`));
  expect(lines).toEqual([
    `shop GET ${url}: attempt 1 failed with status 503; retrying in 10 ms (backoff)`,
    `shop GET ${url}: attempt 3 failed with status 500; retrying in 30 ms (backoff)`,
    `shop GET ${url}: gave up after attempt 4 (exhausted) with status 500`,
  ]);
});

test("takes secrets out of the URLs in an operation's own error", async () => {
  const { lines, onEvent } = logger();
  const error = new Error('no route to https://ann:secret@db.test/a?key=secret today');
  await finish(retry(() => Promise.reject(error), { retries: 0, onEvent }));
  await retry(() => 'fine', { onEvent });
  expect(lines).toEqual([
    'steadfetch: gave up after attempt 1 (exhausted) with Error: no route to https://db.test/a today',
  ]);
});
