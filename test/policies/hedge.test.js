import { createFetch, hedge, slidingWindow } from 'steadfetch';
import { expect, test } from 'vitest';
import { abortAt, finish, runOnFakeTime } from '../support/fake-time.js';
import { after, recorder, script, url } from '../support/transport.js';

runOnFakeTime();

async function race(answers, init) {
  const fetch = script(...answers);
  const result = await finish(
    createFetch({ fetch, retry: false, use: [hedge({ after: 100 })] })(url, init),
  );
  const aborted = fetch.requests.map(({ signal }) => signal.aborted);
  return { ...result, status: result.value?.status, sentAt: fetch.sentAt, aborted };
}
const cut = new Error('cut');

test.each([
  ['a quick answer needs no hedge', [after(99, 200)], { status: 200, at: 99, sentAt: [0] }],
  [
    'the hedge wins',
    [after(900, 200), after(20, 201)],
    { status: 201, at: 120, aborted: [true, false] },
  ],
  [
    'the first wins',
    [after(150, 200), after(900, 201)],
    { status: 200, at: 150, aborted: [false, true] },
  ],
  ['a bad answer does not win', [after(300, 200), 503], { status: 200, at: 300 }],
  ['nor does an error', [after(150, cut), after(200, 200)], { status: 200, at: 300 }],
  ['a 404 is an answer', [after(900, 200), 404], { status: 404, at: 100 }],
  ['a quick failure is left to the retries', [after(10, 503)], { status: 503, sentAt: [0] }],
  ['a response beats an error', [after(150, 503), after(200, cut)], { status: 503, at: 300 }],
  [
    'the longer wait is heard',
    [after(150, 503), after(200, [429, { 'retry-after': '9' }])],
    { status: 429 },
  ],
  ['two errors are an error', [after(150, cut)], { error: cut, at: 250 }],
])('%s', async (_, answers, expected) => {
  expect(await race(answers)).toMatchObject(expected);
});

test.each(['POST', 'PUT', 'DELETE'])('never hedges a %s', async (method) => {
  const { sentAt } = await race([after(900, 200)], { method, headers: { 'idempotency-key': 'k' } });
  expect(sentAt).toEqual([0]);
});

test('an abort ends both, and the hedge is reported', async () => {
  const onEvent = recorder();
  const result = await race([after(900, 200)], { signal: abortAt(150, 'left'), onEvent });
  expect(result).toMatchObject({ error: 'left', at: 150, aborted: [true, true] });
  expect(onEvent.types).toEqual(['attempt', 'hedge', 'failure']);
});

test('a hedge takes a slot, and time in the queue does not count', async () => {
  const rateLimit = slidingWindow({ limit: 1, window: 300 }, { margin: 0 });
  await rateLimit.run(() => {});
  expect((await race([after(900, 200)], { rateLimit })).sentAt).toEqual([300, 600]);
});

test("a hedge in the limiter's queue does not hold back a bad answer", async () => {
  const rateLimit = slidingWindow({ limit: 1, window: 2000 });
  expect(await race([after(150, 503)], { rateLimit })).toMatchObject({
    status: 503,
    at: 150,
    sentAt: [0],
  });
});

test('stays within 10% of calls, plus its reserve', async () => {
  const fetch = script(after(900, 200));
  const send = createFetch({ fetch, use: [hedge({ after: 0 })] });
  await finish(Promise.all(Array.from({ length: 200 }, () => send(url))));
  expect(fetch.requests).toHaveLength(225);
});

test('by default, waits for the 95th percentile that it has seen', async () => {
  const latencies = [900, ...Array(18).fill(20), 40, 900, 20];
  const fetch = script(...latencies.map((ms) => after(ms, 200)));
  const send = createFetch({ fetch, use: [hedge()] });
  for (let n = 0; n < 21; n++) await finish(send(url));
  expect(fetch.sentAt.slice(20)).toEqual([1300, 1341]);
  expect(() => hedge({ after: '1s' })).toThrow(/`after`/);
});
