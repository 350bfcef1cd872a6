import { StrictMode } from 'react';
import { HTTPError } from 'steadfetch';
import { describe, expect, test, vi } from 'vitest';
import {
  act,
  echoPath,
  hang,
  json,
  mount,
  otherUrl,
  pass,
  serve,
  slow,
  status,
  times,
  url,
} from './harness.js';

const busy = (seconds) => status(429, { 'retry-after': `${seconds}` });

/** A page that a test can hide, focus and take offline. */
function openPage() {
  const listeners = new Set();
  const target = () => ({
    addEventListener: (type, listener) => listeners.add({ type, listener }),
    removeEventListener(type, listener) {
      for (const one of listeners) {
        if (one.type === type && one.listener === listener) listeners.delete(one);
      }
    },
  });
  const fire = (name) =>
    act(() => {
      for (const one of [...listeners]) if (one.type === name && listeners.has(one)) one.listener();
    });
  vi.stubGlobal('navigator', { onLine: true });
  for (const [name, method] of Object.entries(target())) {
    vi.stubGlobal(name, method);
    vi.spyOn(document, name).mockImplementation(
      (type, listener) => type === 'visibilitychange' && method(type, listener),
    );
  }
  const visibility = vi.spyOn(document, 'visibilityState', 'get').mockReturnValue('visible');
  const setVisibility = (state) => {
    visibility.mockReturnValue(state);
    fire('visibilitychange');
  };
  const setOnline = (online) => {
    navigator.onLine = online;
    fire(online ? 'online' : 'offline');
  };
  return {
    listeners,
    focus: () => fire('focus'),
    hide: () => setVisibility('hidden'),
    show: () => setVisibility('visible'),
    disconnect: () => setOnline(false),
    connect: () => setOnline(true),
  };
}

describe('refetchInterval', () => {
  test('counts from the end of a load, so a slow server is neither overlapped nor cut off', async () => {
    const requests = serve(slow(500, json('done')));
    const hook = mount(() => [url, { refetchInterval: 300 }], { wrapper: StrictMode });
    await pass(2500);
    expect(times(requests)).toEqual([0, 800, 1600, 2400]);
    expect(hook.state.data).toBe('done');
    expect(requests[0]).not.toHaveProperty('refetchInterval');
  });

  test('keeps the data on show through a poll, its retries and its failure, and goes on', async () => {
    const down = slow(10, status(503));
    const requests = serve(json('old'), down, down, slow(10, json('new')));
    const hook = mount(() => [url, { refetchInterval: 1000, retry: [100] }]);
    await pass(1005);
    expect(hook.state).toEqual({ status: 'success', data: 'old', attempt: 1 });
    await pass(10);
    expect(hook.state).toMatchObject({ status: 'retrying', data: 'old', waitingFor: 'backoff' });
    await pass(1110);
    expect(hook.state).toMatchObject({
      status: 'error',
      data: 'old',
      error: expect.any(HTTPError),
    });
    await pass(10);
    expect(hook.state).toEqual({ status: 'success', data: 'new', attempt: 1 });
    expect(times(requests)).toEqual([0, 1000, 1110, 2120]);
  });

  test('takes a new interval at once, counted from the last load, and renders do not delay it', async () => {
    const requests = serve(json('done'));
    const hook = mount((refetchInterval) => [url, { refetchInterval }], { initialProps: false });
    for (const interval of [false, 9000, 3500, 3500, 3500, false, false, false, 1000]) {
      hook.rerender(interval);
      await pass(999);
    }
    expect(times(requests)).toEqual([0, 3500, 7992]);
  });

  test('starts over after `refetch`, and follows a new URL', async () => {
    const requests = serve(echoPath);
    const hook = mount((to) => [to, { refetchInterval: 1000 }], { initialProps: url });
    await pass(600);
    hook.press('refetch');
    await pass(1200);
    hook.rerender(otherUrl);
    await pass(1000);
    expect(requests.map(({ at, url }) => [at, url.at(-1)])).toEqual([
      [0, '1'],
      [600, '1'],
      [1600, '1'],
      [1800, '2'],
      [2800, '2'],
    ]);
  });

  test.for([
    ['in a load', 1050],
    ['between loads', 500],
  ])('stops at a `cancel` %s, until `refetch`', async ([, at]) => {
    const requests = serve(json('done'), slow(100, json('done')));
    const hook = mount(() => [url, { refetchInterval: 1000 }]);
    await pass(at);
    hook.press('cancel');
    await pass(10_000 - at);
    hook.press('refetch');
    await pass(1100);
    expect(times(requests).filter((time) => time > at)).toEqual([10_000, 11_100]);
  });

  test.for([
    ['hidden', 'hide', 'show'],
    ['offline', 'disconnect', 'connect'],
  ])('rests while the page is %s, and makes up one load if it was due', async ([, leave, back]) => {
    const page = openPage();
    const requests = serve(json('done'));
    mount(() => [url, { refetchInterval: 1000 }]);
    for (const away of [300, 60_000]) {
      await pass(400);
      page[leave]();
      await pass(away);
      page[back]();
    }
    await pass(1000);
    expect(times(requests)).toEqual([0, 1000, 61_100, 62_100]);
  });

  test.for(['unmount', 'disable'])('leaves no timer or listener after %s', async (end) => {
    const page = openPage();
    serve(json('done'));
    const hook = mount((enabled) => [url, { enabled, refetchInterval: 1000 }], {
      initialProps: true,
    });
    await pass(1500);
    expect([vi.getTimerCount(), page.listeners.size]).toEqual([1, 3]);
    if (end === 'unmount') hook.unmount();
    else hook.rerender(false);
    await pass();
    expect([vi.getTimerCount(), page.listeners.size]).toEqual([0, 0]);
  });

  test('polls where there is no document, page event or crypto, as in React Native', async () => {
    const requests = serve(json('done'));
    const all = { refetchInterval: 1000, refetchOnWindowFocus: true, refetchOnReconnect: true };
    const hook = mount(() => [url, all]);
    for (const name of ['document', 'addEventListener', 'crypto']) vi.stubGlobal(name, undefined);
    vi.stubGlobal('navigator', { product: 'ReactNative' });
    await pass(2000);
    vi.unstubAllGlobals();
    expect(times(requests)).toEqual([0, 1000, 2000]);
    expect(hook.state.data).toBe('done');
  });
});

describe('coming back', () => {
  test.for([
    [{}, [0]],
    [{ refetchOnWindowFocus: true }, [0, 1000, 2000]],
    [{ refetchOnReconnect: true }, [0, 3000]],
  ])('with %j loads at %j', async ([options, expected]) => {
    const page = openPage();
    const requests = serve(slow(10, json('done')));
    mount(() => [url, options]);
    for (const steps of [['focus'], ['hide', 'show', 'focus'], ['disconnect', 'connect']]) {
      await pass(1000);
      for (const step of steps) page[step]();
    }
    await pass(1000);
    expect(times(requests)).toEqual(expected);
  });

  test('leaves a load under way alone', async () => {
    const page = openPage();
    const requests = serve(hang);
    mount(() => [url, { refetchOnWindowFocus: true, refetchOnReconnect: true }]);
    await pass(100);
    page.focus();
    page.connect();
    await pass(100);
    expect(requests.map(({ signal }) => signal.aborted)).toEqual([false]);
  });

  test('a reconnection in a hidden page loads when the page is shown', async () => {
    const page = openPage();
    const requests = serve(json('done'));
    mount(() => [url, { refetchOnReconnect: true }]);
    for (const step of ['hide', 'connect', 'show']) {
      await pass(1000);
      page[step]();
    }
    await pass();
    expect(times(requests)).toEqual([0, 3000]);
  });
});

describe("a server's wait", () => {
  const spent = () => Response.json('done', { headers: { ratelimit: '"a";r=0;t=5' } });

  test.for([
    ['on the last attempt', busy(5), { retry: false }, 5000],
    ['beyond `maxRetryAfter`', busy(120), {}, 120_000],
    ['on a success that spent the quota', spent, {}, 5000],
    ['that is not thrown', busy(5), { retry: false, throwHttpErrors: false }, 5000],
    ['of a year, for an hour', busy(31_536_000), {}, 3_600_000],
    [
      'of two hours, if allowed',
      busy(7200),
      { retry: { retries: 0, maxRetryAfter: Infinity } },
      7_200_000,
    ],
  ])('%s holds back polls and focus', async ([, answer, options, wait]) => {
    const page = openPage();
    const requests = serve(answer, json('done'));
    mount(() => [url, { ...options, refetchInterval: 1000, refetchOnWindowFocus: true }]);
    await pass(2000);
    page.focus();
    await pass(wait - 1000);
    expect(times(requests)).toEqual([0, wait, wait + 1000]);
  });

  test.for([
    ['while the load waits', {}],
    ['after the load has failed', { retry: false }],
  ])('holds back `refetch` %s, and shows', async ([, options]) => {
    const requests = serve(busy(5), json('done'));
    const hook = mount(() => [url, options], { wrapper: StrictMode });
    for (const control of ['refetch', 'retryNow', 'cancel', 'refetch', 'refetch']) {
      await pass(100);
      hook.press(control);
    }
    expect(hook.state).toEqual({
      status: 'loading',
      attempt: 0,
      waitingFor: 'server',
      nextRetryAt: 5000,
    });
    await pass(9000);
    expect(times(requests)).toEqual([0, 5000]);
    expect(hook.state).toEqual({ status: 'success', data: 'done', attempt: 1 });
  });

  test('does not hold back another URL', async () => {
    const requests = serve(busy(5), json('done'));
    const hook = mount((to) => [to], { initialProps: url });
    await pass(100);
    hook.rerender(otherUrl);
    await pass(9000);
    expect(times(requests)).toEqual([0, 100]);
  });
});
