import { permanent, poll, repeat, retryable, TimeoutError } from 'steadfetch';
import { describe, expect, test, vi } from 'vitest';
import {
  abortAt,
  clock,
  delay,
  finish,
  never,
  runOnFakeTime,
  stall,
} from '../support/fake-time.js';
import { reply } from '../support/transport.js';

runOnFakeTime();

/** A task that takes `ms`, and notes when it starts. */
function task(ms = 0, result = () => false) {
  const fn = async (context) => {
    fn.startedAt.push(clock());
    if (ms) await delay(ms);
    return result(context);
  };
  return Object.assign(fn, { startedAt: [] });
}

describe.each([
  ['poll', poll],
  ['repeat', repeat],
])('%s', (_, run) => {
  test.each([
    [{}, 30, [0, 130, 260, 390]],
    [{ immediate: false }, 30, [100, 230, 360]],
    [{ sliding: false }, 30, [0, 100, 200, 300, 400]],
    [{ sliding: false, immediate: false }, 30, [100, 200, 300, 400]],
    [{}, 250, [0, 350]],
    [{ sliding: false }, 250, [0, 300]],
    [{ interval: [10, 20, 40] }, 0, [0, 10, 30, 70]],
    [{ interval: [10, 20], immediate: false }, 0, [10, 30]],
  ])('with %j and a task of %i ms runs at %j', async (options, ms, times) => {
    const fn = task(ms);
    await finish(run(fn, { interval: 100, signal: abortAt(450), ...options }));
    expect(fn.startedAt).toEqual(times);
  });

  test.each([true, false])('a late timer causes no burst (sliding: %s)', async (sliding) => {
    const fn = task();
    setTimeout(() => stall(1095), 50);
    await finish(run(fn, { interval: 100, sliding, signal: abortAt(350) }));
    expect(fn.startedAt).toEqual([0, 1195, 1295, 1395]);
  });

  test('fixed ticks make up for a timer that is a little late', async () => {
    const fn = task();
    setTimeout(() => stall(2), 50);
    await finish(run(fn, { interval: 100, sliding: false, signal: abortAt(250) }));
    expect(fn.startedAt).toEqual([0, 102, 200]);
  });

  test('an abort ends it at once, even in a run that ignores it', async () => {
    const result = await finish(run(never, { signal: abortAt(40, 'left') }));
    expect(result).toEqual(run === poll ? { error: 'left', at: 40 } : { value: undefined, at: 40 });
    const fn = task();
    await finish(run(fn, { signal: AbortSignal.abort() }));
    expect(fn.startedAt).toEqual([]);
  });

  test('a throw rejects it', async () => {
    expect(await finish(run(() => Promise.reject('boom')))).toEqual({ error: 'boom', at: 0 });
  });

  test.each([{ interval: -1 }, { interval: '5' }, { interval: () => 1 }, { sliding: 1 }])(
    'refuses %j',
    async (options) => {
      await expect(run(task(), options)).rejects.toThrow(`\`${Object.keys(options)}\``);
    },
  );
});

test('repeat goes on after an error that onError takes', async () => {
  const onError = vi.fn();
  const fn = ({ attempt }) => Promise.reject(attempt);
  await finish(repeat(fn, { interval: 100, onError, signal: abortAt(250) }));
  expect(onError.mock.calls).toEqual([[1], [2], [3]]);
});

describe('poll', () => {
  test('resolves with the first value that is accepted', async () => {
    expect(await finish(poll(({ attempt }) => attempt === 3 && 'ready'))).toEqual({
      value: 'ready',
      at: 2000,
    });
    expect(
      (await finish(poll(({ attempt }) => 2 - attempt, { until: async (n) => n === 0 }))).value,
    ).toBe(0);
  });

  test('cuts the last wait short for a final check', async () => {
    const delays = [];
    const fn = task(0, ({ nextDelay }) => delays.push(nextDelay) && false);
    const { error, at } = await finish(poll(fn, { interval: 100, giveUpAfter: 250 }));
    expect(fn.startedAt).toEqual([0, 100, 200, 250]);
    expect(delays).toEqual([100, 100, 50, undefined]);
    expect(error).toBeInstanceOf(TimeoutError);
    expect(at).toBe(250);
  });

  test.each([
    [{ giveUpAfter: 200 }, [0, 100, 200]],
    [{ giveUpAfter: 0 }, [0]],
    [{ giveUpAfter: 40, immediate: false }, [40]],
  ])('with %j checks at %j', async (options, times) => {
    const fn = task();
    await finish(poll(fn, { interval: 100, ...options }));
    expect(fn.startedAt).toEqual(times);
  });

  test('a late success counts', async () => {
    expect(
      await finish(
        poll(
          task(500, () => 'late'),
          { giveUpAfter: 100 },
        ),
      ),
    ).toEqual({ value: 'late', at: 500 });
  });

  test('retryIf lets it go on, and the last error is the cause', async () => {
    const fn = ({ attempt }) => Promise.reject(attempt);
    const { error } = await finish(poll(fn, { interval: [5, 5], retryIf: () => true }));
    expect(error.cause).toBe(3);
  });

  test('honours permanent and retryable', async () => {
    const fn = ({ attempt }) =>
      Promise.reject(attempt < 2 ? retryable('a', { after: 7 }) : permanent('b'));
    expect(await finish(poll(fn, { retryIf: ({ attempt }) => attempt > 1 }))).toEqual({
      error: 'b',
      at: 7,
    });
  });

  test('waits as long as a response asks, and never checks sooner', async () => {
    const fn = task(0, ({ attempt }) => reply(202, attempt === 2 ? {} : { 'retry-after': '2' }));
    const { error } = await finish(
      poll(fn, { interval: 100, giveUpAfter: 3000, until: (r) => r.status === 200 }),
    );
    expect(fn.startedAt).toEqual([0, 2000, 2100]);
    expect(error).toBeInstanceOf(TimeoutError);
  });

  async function* ticks(...gaps) {
    for (const gap of gaps) yield gap === Infinity ? await never() : await delay(gap);
    await delay(5);
  }

  test.each([
    [{}, [10, 20], [0, 10, 30, 35]],
    [{ immediate: false }, [10, 20], [10, 30, 35]],
    [{ giveUpAfter: 50 }, [10, Infinity], [0, 10, 50]],
  ])('with %j and ticks after %j checks at %j', async (options, gaps, times) => {
    const fn = task();
    const { error } = await finish(poll(fn, { ...options, ticks: ticks(...gaps) }));
    expect(fn.startedAt).toEqual(times);
    expect(error).toBeInstanceOf(TimeoutError);
  });

  test('closes the ticks when it is done, and can be aborted between them', async () => {
    const source = ticks(10, 10, 10);
    await finish(poll(({ attempt }) => attempt === 2, { ticks: source }));
    expect((await source.next()).done).toBe(true);
    const call = poll(task(), { ticks: ticks(Infinity), signal: abortAt(5, 'left') });
    expect((await finish(call)).error).toBe('left');
  });
});

test.each([
  [{ giveUpAfter: 1500 }, '3 checks in 1500 ms; raise `giveUpAfter` to wait longer'],
  [{ interval: [10, 10], giveUpAfter: 99 }, '3 checks in 20 ms; its `interval` came to an end'],
  [{ ticks: (async function* () {})() }, '2 checks in 0 ms; its `ticks` came to an end'],
])('poll names the option that made it give up: %o', async (options, message) => {
  const { error } = await finish(poll(() => false, options));
  expect(error.message).toBe(`Gave up after ${message}`);
});
