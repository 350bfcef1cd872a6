import { afterEach, beforeEach, expect, vi } from 'vitest';

export const epoch = Date.parse('2026-01-15T12:00:00Z');

/** Fake time from 0 for each test of a file. A test that leaves a timer behind fails. */
export function runOnFakeTime() {
  beforeEach(() => {
    vi.useFakeTimers({ now: epoch });
  });
  afterEach(() => {
    const timers = vi.getTimerCount();
    vi.useRealTimers();
    expect(timers, 'timers left behind').toBe(0);
  });
}

export const clock = () => performance.now();
export const advance = (ms) => vi.advanceTimersByTimeAsync(ms);
export const delay = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
export const never = () => new Promise(() => {});

/** How and when a promise ends. It never rejects. */
export const outcome = (promise) =>
  promise.then(
    (value) => ({ value, at: clock() }),
    (error) => ({ error, at: clock() }),
  );

/** Runs every timer, and tells how and when the promise ended. */
export async function finish(promise) {
  const ended = outcome(promise);
  await vi.runAllTimersAsync();
  return ended;
}

/** A signal that aborts after `ms` with `reason`. */
export function abortAt(ms, reason = new Error('left')) {
  const controller = new AbortController();
  setTimeout(() => controller.abort(reason), ms);
  return controller.signal;
}

/** Holds up the next timers, as a hidden tab does: the clocks jump by `ms`, and none fires. */
export function stall(ms) {
  const real = performance.now;
  const now = real.bind(performance);
  performance.now = () => now() + ms;
  vi.setSystemTime(Date.now() + ms);
}

/** A small seeded generator of numbers from 0 to 1. */
export function seeded(seed) {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}
