import { createFetch, retryBudget } from 'steadfetch';
import { expect, test } from 'vitest';
import { advance, delay, finish, runOnFakeTime } from '../support/fake-time.js';
import { recorder, script, url } from '../support/transport.js';

runOnFakeTime();

async function outage(budget, gap) {
  const fetch = script(503);
  const send = createFetch({ fetch, retry: { budget } });
  await finish(
    Promise.all(Array.from({ length: 1000 }, (_, n) => delay(n * gap).then(() => send(url)))),
  );
  return fetch.requests.length;
}

test('plain retries put 4,000 requests on the wire for 1,000 calls', async () => {
  expect(await outage(undefined, 0)).toBe(4000);
});

test.each([0, 10, 100, 1000])('with a budget, calls %i ms apart put at most 1,150', async (gap) => {
  const requests = await outage(retryBudget(), gap);
  expect(requests).toBeGreaterThan(1090);
  expect(requests).toBeLessThanOrEqual(1150);
});

test('a client that calls once a minute always gets its retries', async () => {
  const fetch = script(503);
  const send = createFetch({ fetch, retry: { budget: retryBudget() } });
  for (let minute = 0; minute < 30; minute++) await finish(Promise.all([send(url), delay(60_000)]));
  expect(fetch.requests).toHaveLength(120);
});

test('old calls earn nothing, and a refusal is reported', async () => {
  const budget = retryBudget({ ratio: 0.5, reserve: 2 });
  for (let n = 0; n < 1000; n++) budget.recordCall();
  await advance(300_000);
  const [fetch, onEvent] = [script(503), recorder()];
  await finish(createFetch({ fetch, onEvent, retry: { budget, retries: 9 } })(url));
  expect(fetch.requests).toHaveLength(3);
  expect(onEvent.events.at(-1).reason).toBe('budget');
  expect(() => retryBudget({ ratio: -1 })).toThrow(/`ratio`/);
});
