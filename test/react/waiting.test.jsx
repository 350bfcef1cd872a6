import { StrictMode } from 'react';
import { HTTPError, slidingWindow, waitForOnline } from 'steadfetch';
import { describe, expect, test, vi } from 'vitest';
import { act, hang, json, mount, pass, serve, slow, status, times, url } from './harness.js';

const busy = (seconds) => status(429, { 'retry-after': `${seconds}` });

describe('waitingFor', () => {
  test("is 'backoff' between attempts, with the time of the next", async () => {
    serve(status(503), slow(50, status(503)), json('done'));
    const hook = mount(() => [url, { retry: [1000, 2000] }]);
    const waiting = { status: 'retrying', waitingFor: 'backoff' };
    await pass(999);
    expect(hook.state).toEqual({ ...waiting, attempt: 1, nextRetryAt: 1000 });
    await pass(1);
    expect(hook.state).toEqual({ status: 'retrying', attempt: 2 });
    await pass(50);
    expect(hook.state).toEqual({ ...waiting, attempt: 2, nextRetryAt: 3050 });
    await pass(2000);
    expect(hook.state).toEqual({ status: 'success', data: 'done', attempt: 3 });
  });

  test("is 'server' while Retry-After runs", async () => {
    serve(busy(5));
    const hook = mount(() => [url, { retry: [100] }]);
    await pass();
    expect(hook.state).toEqual({
      status: 'retrying',
      attempt: 1,
      waitingFor: 'server',
      nextRetryAt: 5000,
    });
    await pass(5000);
    expect(hook.state).toEqual({ status: 'error', error: expect.any(HTTPError), attempt: 2 });
  });

  test("is 'rate-limit' in the limiter's queue, and no longer once the request is sent", async () => {
    const requests = serve(json('first'), hang);
    const rateLimit = slidingWindow({ limit: 1, window: 1000 });
    mount(() => [url, { rateLimit }]);
    await pass();
    const hook = mount(() => [url, { rateLimit }]);
    await pass(999);
    expect(hook.state).toEqual({ status: 'loading', attempt: 1, waitingFor: 'rate-limit' });
    await pass(1);
    expect(hook.state).toEqual({ status: 'loading', attempt: 1 });
    expect(times(requests)).toEqual([0, 1000]);
  });

  test("is 'network' while offline, until the connection is back", async () => {
    const events = new EventTarget();
    vi.stubGlobal('navigator', { onLine: false });
    vi.stubGlobal('addEventListener', events.addEventListener.bind(events));
    vi.stubGlobal('removeEventListener', events.removeEventListener.bind(events));
    serve(() => (navigator.onLine ? slow(50, json('done'))() : Promise.reject(new TypeError())));
    const hook = mount(() => [url, { use: [waitForOnline()] }]);
    await pass(120_000);
    expect(hook.state).toEqual({ status: 'retrying', attempt: 1, waitingFor: 'network' });
    navigator.onLine = true;
    act(() => events.dispatchEvent(new Event('online')));
    await pass();
    expect(hook.state).toEqual({ status: 'retrying', attempt: 1 });
    await pass(50);
    expect(hook.state).toEqual({ status: 'success', data: 'done', attempt: 1 });
  });
});

describe('retryNow', () => {
  async function pressAt200(first, retry) {
    const requests = serve(first, json('done'));
    const hook = mount(() => [url, { retry }], { wrapper: StrictMode });
    await pass(200);
    hook.press('retryNow');
    hook.press('retryNow');
    await pass();
    const { waitingFor, nextRetryAt } = hook.state;
    await pass(9000);
    expect(hook.state.data).toBe('done');
    return { sentAt: times(requests), waitingFor, nextRetryAt };
  }

  test('ends a backoff wait', async () => {
    expect(await pressAt200(status(503), [5000])).toEqual({ sentAt: [0, 200] });
  });

  test('does not end a wait that the server ordered', async () => {
    expect(await pressAt200(busy(5), [100])).toEqual({
      sentAt: [0, 5000],
      waitingFor: 'server',
      nextRetryAt: 5000,
    });
  });

  test("cuts a longer backoff down to the server's wait, and shows that", async () => {
    expect(await pressAt200(busy(2), [8000])).toEqual({
      sentAt: [0, 2000],
      waitingFor: 'server',
      nextRetryAt: 2000,
    });
  });

  test('does nothing while a request is on the wire, or after the end', async () => {
    const requests = serve(busy(1), slow(100, status(503)), json('done'));
    const hook = mount(() => [url, { retry: [2000, 2000] }]);
    await pass(2050);
    hook.press('retryNow');
    expect(hook.state).toEqual({ status: 'retrying', attempt: 2 });
    await pass(5000);
    hook.press('retryNow');
    await pass(5000);
    expect(times(requests)).toEqual([0, 2000, 4100]);
  });
});

describe('cancel', () => {
  test('aborts the request, and is idle with no error', async () => {
    const requests = serve(slow(100, json('late')));
    const hook = mount(() => [url], { wrapper: StrictMode });
    await pass(50);
    hook.press('cancel');
    await pass(1000);
    expect(hook.state).toEqual({ status: 'idle', attempt: 1 });
    expect(requests.map(({ signal }) => signal.aborted)).toEqual([true]);
  });

  test('ends a wait, and only `refetch` starts again', async () => {
    const requests = serve(busy(5), json('done'));
    const hook = mount(() => [url]);
    await pass(50);
    hook.press('cancel');
    hook.press('retryNow');
    hook.rerender();
    await pass(9950);
    expect(hook.state).toEqual({ status: 'idle', attempt: 1 });
    hook.press('refetch');
    await pass();
    expect(hook.state).toEqual({ status: 'success', data: 'done', attempt: 1 });
    expect(times(requests)).toEqual([0, 10_000]);
  });

  test('leaves a finished load as it is', async () => {
    serve(json('done'));
    const hook = mount(() => [url]);
    await pass();
    hook.press('cancel');
    expect(hook.state).toEqual({ status: 'success', data: 'done', attempt: 1 });
  });
});

describe('refetch', () => {
  test('keeps the data until the new is in', async () => {
    serve(json('old'), slow(100, json('new')));
    const hook = mount(() => [url]);
    await pass();
    hook.press('refetch');
    await pass(99);
    expect(hook.state).toEqual({ status: 'loading', data: 'old', attempt: 1 });
    await pass(1);
    expect(hook.state).toEqual({ status: 'success', data: 'new', attempt: 1 });
  });

  test('clears an error, and has all its retries again', async () => {
    const requests = serve(status(503));
    const hook = mount(() => [url, { retry: [100] }]);
    await pass(1000);
    expect(hook.state.status).toBe('error');
    hook.press('refetch');
    expect(hook.state).toEqual({ status: 'loading', attempt: 0 });
    await pass(1000);
    expect(times(requests)).toEqual([0, 100, 1000, 1100]);
  });

  test('takes the place of a load in flight', async () => {
    const requests = serve(slow(500, json('old')), json('new'));
    const hook = mount(() => [url]);
    await pass(50);
    hook.press('refetch');
    await pass(1000);
    expect(hook.state.data).toBe('new');
    expect(requests.map(({ signal }) => signal.aborted)).toEqual([true, false]);
  });
});

test('the controls keep their identity, so effects can depend on them', async () => {
  serve(status(503), json('done'));
  const hook = mount((n) => [`${url}?n=${n}`], { initialProps: 1 });
  await pass(1000);
  hook.rerender(2);
  await pass();
  for (const control of ['refetch', 'retryNow', 'cancel']) {
    expect(hook.commits.at(-1)[control]).toBe(hook.commits[0][control]);
  }
});
