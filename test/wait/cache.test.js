import { backoffCache, cooldown } from 'steadfetch';
import { describe, expect, test, vi } from 'vitest';
import {
  abortAt,
  advance,
  clock,
  delay,
  finish,
  outcome,
  runOnFakeTime,
} from '../support/fake-time.js';

runOnFakeTime();

async function everyTenMs(until, act) {
  for (; clock() <= until; await advance(10)) await act();
}

describe('cooldown', () => {
  test('rests longer after each try, until a reset', async () => {
    const peers = cooldown({ backoff: [10, 30, 60] });
    const acquiredAt = [];
    await everyTenMs(300, () => peers.tryAcquire('a') && acquiredAt.push(clock()));
    expect(acquiredAt).toEqual([0, 10, 40, 100]);
    peers.reset('a');
    expect(['a', 'a', 'b'].map(peers.tryAcquire)).toEqual([true, false, true]);
  });

  test('forgets the least recently used key', () => {
    const peers = cooldown({ maxKeys: 2 });
    expect([...'abacab'].map(peers.tryAcquire)).toEqual([true, true, false, true, false, true]);
    expect(() => cooldown({ maxKeys: 0 })).toThrow(/`maxKeys`/);
  });
});

describe('backoffCache', () => {
  test('backs off while the value stays the same, and resets when it changes', async () => {
    const loadedAt = [];
    const load = () => loadedAt.push(clock()) && { version: clock() < 100 ? 1 : 2 };
    const cache = backoffCache(load, {
      backoff: [10, 20, 40],
      equals: (a, b) => a.version === b.version,
    });
    await everyTenMs(140, () => cache.get('k'));
    expect(loadedAt).toEqual([0, 10, 30, 70, 110, 120, 140]);
  });

  test("one caller's abort leaves the shared load to the others", async () => {
    const load = vi.fn((key, { signal }) => delay(100).then(() => [key, signal.aborted]));
    const cache = backoffCache(load);
    const left = outcome(cache.get('k', { signal: abortAt(10, 'left') }));
    expect(await finish(cache.get('k'))).toEqual({ value: ['k', false], at: 100 });
    expect(await left).toEqual({ error: 'left', at: 10 });
    expect(load).toHaveBeenCalledTimes(1);
  });

  test("the last caller's abort cancels the load, which counts for nothing", async () => {
    const load = vi.fn(() => delay(100).then(clock));
    const cache = backoffCache(load);
    const controller = new AbortController();
    outcome(cache.get('k', { signal: controller.signal }));
    await advance(10);
    controller.abort();
    expect((await finish(cache.get('k'))).value).toBe(110);
    expect(load.mock.calls.map(([, { signal }]) => signal.aborted)).toEqual([true, false]);
  });

  test('a failed load backs off, and serves the last good value or else the error', async () => {
    const load = vi.fn(() => (clock() === 20 ? 'good' : Promise.reject('bad')));
    const cache = backoffCache(load, { backoff: [20, 50] });
    const served = [];
    await everyTenMs(60, async () =>
      served.push(await cache.get('k').catch((error) => `!${error}`)),
    );
    expect(served).toEqual(['!bad', '!bad', 'good', 'good', 'good', 'good', 'good']);
    expect(load).toHaveBeenCalledTimes(3);
  });

  test('forgets the least recently used key, and loads nothing for an aborted caller', async () => {
    const load = vi.fn((key) => key);
    const cache = backoffCache(load, { maxKeys: 2 });
    for (const key of 'abacab') await cache.get(key);
    await expect(cache.get('z', { signal: AbortSignal.abort('no') })).rejects.toBe('no');
    expect(load.mock.calls.map(([key]) => key).join('')).toBe('abcb');
  });
});
