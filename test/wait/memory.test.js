import { poll, repeat } from 'steadfetch';
import { afterEach, expect, test, vi } from 'vitest';
import { settledHeap } from '../support/memory.js';

afterEach(() => vi.useRealTimers());

test.each([
  ['poll', poll],
  ['repeat', repeat],
])(
  'a million turns of %s use constant memory',
  async (_, run) => {
    vi.useFakeTimers({ loopLimit: Infinity, toFake: ['setTimeout', 'clearTimeout'] });
    const controller = new AbortController();
    const heaps = [];
    async function turn({ attempt }) {
      if (attempt === 100_000 || attempt === 1_000_000) heaps.push(await settledHeap());
      if (attempt === 1_000_000) controller.abort();
    }
    let running = true;
    run(turn, { interval: 0, signal: controller.signal })
      .catch(() => {})
      .then(() => {
        running = false;
      });
    while (running) await vi.runAllTimersAsync();
    expect(heaps[1] - heaps[0]).toBeLessThan(1_000_000);
  },
  180_000,
);
