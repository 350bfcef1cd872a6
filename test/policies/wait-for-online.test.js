import { getEventListeners } from 'node:events';
import { circuitBreaker, createFetch, retryable, waitForOnline } from 'steadfetch';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { abortAt, clock, finish, runOnFakeTime } from '../support/fake-time.js';
import { recorder, script, url } from '../support/transport.js';

runOnFakeTime();

let page;
beforeEach(() => {
  page = new EventTarget();
  vi.spyOn(Math, 'random').mockReturnValue(1);
  vi.stubGlobal('navigator', { onLine: false });
  vi.stubGlobal('addEventListener', page.addEventListener.bind(page));
  vi.stubGlobal('removeEventListener', page.removeEventListener.bind(page));
});
afterEach(() => expect(getEventListeners(page, 'online')).toEqual([]));

const cut = new Error('cut');

async function run(answer, init) {
  const fetch = script(answer);
  const send = createFetch({
    fetch,
    retry: false,
    use: [circuitBreaker({ failures: 1 }), waitForOnline()],
  });
  return { ...(await finish(send(url, init))), sentAt: fetch.sentAt };
}

test('tries first, since the browser can be wrong', async () => {
  expect(await run(200)).toMatchObject({ value: { status: 200 }, sentAt: [0] });
});

test('waits without using up retries or opening the circuit, probes, and resumes when online', async () => {
  setTimeout(() => {
    navigator.onLine = true;
    page.dispatchEvent(new Event('online'));
  }, 20_000);
  const onEvent = recorder();
  const result = await run(() => (navigator.onLine ? 200 : cut), { onEvent });
  expect(result).toMatchObject({ value: { status: 200 }, sentAt: [0, 5000, 15_000, 20_000] });
  expect(onEvent.types).toEqual(['attempt', 'offline', 'online', 'success']);
});

test('a probe that gets through ends the wait', async () => {
  expect((await run(() => (clock() ? 200 : cut))).at).toBe(5000);
});

test('does not hold an unsafe write, or a failure while online', async () => {
  expect(await run(cut, { method: 'POST' })).toEqual({ error: cut, at: 0, sentAt: [0] });
  navigator.onLine = true;
  expect(await run(cut)).toEqual({ error: cut, at: 0, sentAt: [0] });
});

test("a policy's retryable error cannot repeat a write through it", async () => {
  const use = [
    { attempt: (request, next) => next(request).then(() => Promise.reject(retryable('x'))) },
  ];
  expect(await run(200, { method: 'POST', retry: 3, use })).toEqual({
    error: 'x',
    at: 0,
    sentAt: [0],
  });
});

test('an abort and totalTimeout still apply', async () => {
  expect(await run(cut, { totalTimeout: 900 })).toMatchObject({
    error: { scope: 'total', cause: cut },
    at: 900,
  });
  expect(await run(cut, { signal: abortAt(50, 'left') })).toMatchObject({ error: 'left', at: 950 });
});
