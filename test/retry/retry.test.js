import { getEventListeners } from 'node:events';
import {
  attempts,
  constantBackoff,
  permanent,
  remainingTime,
  retry,
  retryable,
  retrySettled,
  TimeoutError,
} from 'steadfetch';
import { describe, expect, test, vi } from 'vitest';
import { abortAt, clock, delay, finish, never, runOnFakeTime } from '../support/fake-time.js';
import { recorder } from '../support/transport.js';

runOnFakeTime();

const boom = new Error('boom');

/** Throws each of these in turn, and then gives 'done'. */
function failing(...errors) {
  const fn = () => {
    fn.calledAt.push(clock());
    if (errors.length) throw errors.shift();
    return 'done';
  };
  return Object.assign(fn, { calledAt: [] });
}
const always = () => failing(...Array(99).fill(boom));

describe('retry', () => {
  test('retries 3 times with jittered exponential delays, and rejects with the last error', async () => {
    vi.spyOn(Math, 'random').mockReturnValue(0);
    const fn = failing(1, 2, 3, boom, 5);
    expect((await finish(retry(fn))).error).toBe(boom);
    expect(fn.calledAt).toEqual([0, 200, 600, 1400]);
  });

  test.each([
    [{ backoff: [1, 2, 3, 4, 5] }, [0, 1, 3, 6, 10, 15]],
    [{ backoff: [1, 2, 3], retries: 1 }, [0, 1]],
    [{ backoff: [1], retries: Infinity }, [0, 1]],
    [{ backoff: constantBackoff(5) }, [0, 5, 10, 15]],
    [{ retries: 0 }, [0]],
    [{ backoff: [2 ** 32] }, [0, 2 ** 32]],
  ])('with %j calls at %j', async (options, times) => {
    const fn = always();
    await finish(retry(fn, options));
    expect(fn.calledAt).toEqual(times);
  });

  test('asks retryIf, and awaits onRetry before the wait', async () => {
    const seen = [];
    const fn = failing(boom, 'fatal');
    const options = {
      backoff: [10, 10],
      retryIf: async ({ error }) => error === boom,
      onRetry: (info) => seen.push(info) && delay(5),
    };
    expect(await finish(retry(fn, options))).toEqual({ error: 'fatal', at: 15 });
    expect(seen).toEqual([{ error: boom, attempt: 1, elapsed: 0, delay: 10, source: 'backoff' }]);
  });

  test('ends with what onRetry throws', async () => {
    const onRetry = () => Promise.reject('veto');
    expect(await finish(retry(always(), { onRetry }))).toEqual({ error: 'veto', at: 0 });
  });

  test('permanent and retryable overrule retryIf, and are unwrapped', async () => {
    const fn = failing(
      retryable(1, { after: 0 }),
      retryable(2, { after: 70 }),
      retryable(3),
      permanent(boom),
    );
    const result = await finish(retry(fn, { backoff: [10, 20, 30, 40], retryIf: () => false }));
    expect(result.error).toBe(boom);
    expect(fn.calledAt).toEqual([0, 0, 70, 100]);
    await expect(retry(failing(retryable(boom)), { retries: 0 })).rejects.toBe(boom);
  });

  test('a timeout ends one attempt, even one that ignores its own fresh signal', async () => {
    const signals = [];
    const fn = ({ signal }) => (signals.push(signal) > 1 ? never() : Promise.reject(boom));
    const { error, at } = await finish(retry(fn, { timeout: 100, backoff: [10, 10] }));
    expect([at, error.scope, error.cause]).toEqual([220, 'attempt', boom]);
    expect(signals.map(({ aborted }) => aborted)).toEqual([false, true, true]);
    expect(signals[2].reason).toBe(error);
  });

  test('totalTimeout ends the call, with the last failure as its cause', async () => {
    const { error, at } = await finish(retry(always(), { totalTimeout: 250, backoff: [200, 200] }));
    expect(error).toBeInstanceOf(TimeoutError);
    expect([at, error.scope, error.cause]).toEqual([250, 'total', boom]);
  });

  test('the context can be spread into options', async () => {
    const { signal } = new AbortController();
    for (const options of [{ signal }, { timeout: 5 }, { totalTimeout: 5 }]) {
      const spread = await retry((context) => ({ ...context }), options);
      expect(spread).toEqual({ attempt: 1, signal: expect.any(AbortSignal) });
    }
  });

  test("an attempt's signal knows the nearest deadline", async () => {
    const left = [];
    const fn = ({ signal }) => left.push(remainingTime(signal)) && Promise.reject(boom);
    await finish(retry(fn, { timeout: 100, totalTimeout: 250, backoff: [200] }));
    await finish(retry(fn, { retries: 0 }));
    expect(left).toEqual([100, 50, Infinity]);
  });

  test.each([
    ['the operation', never, {}],
    ['the wait', always(), {}],
    ['retryIf', always(), { retryIf: () => delay(100).then(() => true) }],
    ['onRetry', always(), { onRetry: () => delay(100) }],
  ])('an abort during %s rejects at once, and nothing more runs', async (_, operation, options) => {
    const fn = vi.fn(operation);
    const reason = new DOMException('late', 'TimeoutError');
    const result = await finish(retry(fn, { ...options, signal: abortAt(50, reason) }));
    expect(result).toEqual({ error: reason, at: 50 });
    expect(fn).toHaveBeenCalledTimes(1);
  });

  test('a signal that is already aborted runs nothing', async () => {
    const fn = always();
    await expect(retry(fn, { signal: AbortSignal.abort('no'), totalTimeout: 5 })).rejects.toBe(
      'no',
    );
    expect(fn.calledAt).toEqual([]);
  });

  test('endless retries without a delay still let timers fire', async () => {
    const options = { backoff: constantBackoff(0), retries: Infinity, signal: abortAt(5, 'stop') };
    expect((await finish(retry(() => Promise.reject(boom), options))).error).toBe('stop');
  });

  test('leaves no listener and no timer', async () => {
    const { signal } = new AbortController();
    await finish(retry(failing(boom), { signal }));
    await retry(failing(), { signal, timeout: 50, totalTimeout: 50 });
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });

  test.each([
    [{ retries: -1 }, RangeError],
    [{ retries: 1.5 }, RangeError],
    [{ retries: '3' }, TypeError],
    [{ timeout: NaN }, TypeError],
    [{ totalTimeout: -1 }, RangeError],
    [{ backoff: constantBackoff }, TypeError],
    [{ retryIf: true }, TypeError],
    [{ budget: {} }, TypeError],
    [{ signal: {} }, TypeError],
  ])('refuses %j before it runs anything', async (options, kind) => {
    const fn = always();
    for (const call of [retry(fn, options), retrySettled(fn, options)]) {
      await expect(call).rejects.toThrow(kind);
      await expect(call).rejects.toThrow(`\`${Object.keys(options)}\``);
    }
    expect(() => attempts(options)).toThrow(kind);
    expect(fn.calledAt).toEqual([]);
  });
});

describe('events', () => {
  test('tell the story of a call under one id', async () => {
    const onEvent = recorder();
    await finish(retry(failing(boom), { backoff: [10], name: 'db', onEvent }));
    const base = { id: onEvent.events[0].id, name: 'db' };
    expect(onEvent.events).toEqual([
      { ...base, type: 'attempt', attempt: 1, elapsed: 0 },
      {
        ...base,
        type: 'retry',
        attempt: 1,
        elapsed: 0,
        delay: 10,
        source: 'backoff',
        error: boom,
        skip: expect.any(Function),
      },
      { ...base, type: 'attempt', attempt: 2, elapsed: 10 },
      { ...base, type: 'success', attempt: 2, elapsed: 10 },
    ]);
    await finish(retry(always(), { retries: 0, onEvent }));
    expect(onEvent.events.at(-1)).toMatchObject({
      type: 'failure',
      reason: 'exhausted',
      error: boom,
    });
    expect(onEvent.events.at(-1).id).not.toBe(base.id);
  });

  test('skip() ends its own wait, and no later one', async () => {
    const fn = failing(boom, boom);
    const onEvent = ({ type, attempt, skip }) => {
      if (type === 'retry' && attempt === 1) for (const ms of [30, 60]) setTimeout(skip, ms);
    };
    await finish(retry(fn, { backoff: [1000, 1000], onEvent }));
    expect(fn.calledAt).toEqual([0, 30, 1030]);
  });

  test('a listener that throws or rejects breaks nothing', async () => {
    for (const onEvent of [always(), () => Promise.reject(boom)]) {
      expect((await finish(retry(failing(boom), { onEvent }))).value).toBe('done');
    }
  });
});

describe('retrySettled', () => {
  test('reports a success', async () => {
    const { value } = await finish(retrySettled(failing(boom), { backoff: [10] }));
    expect(value).toEqual({
      ok: true,
      value: 'done',
      reason: 'succeeded',
      lastError: boom,
      attempts: 2,
      elapsed: 10,
    });
  });

  test.each([
    ['exhausted', () => ({ backoff: [10] }), 2, boom],
    ['permanent', () => ({ retryIf: () => false }), 1, boom],
    ['timeout', () => ({ totalTimeout: 20 }), 1, expect.any(TimeoutError)],
    ['aborted', () => ({ signal: abortAt(20, 'left'), totalTimeout: 99 }), 1, 'left'],
    ['budget', () => ({ budget: { recordCall() {}, tryRetry: () => false } }), 1, boom],
  ])('reports %s', async (reason, options, attempts, error) => {
    const { value } = await finish(retrySettled(always(), options()));
    expect(value).toMatchObject({ ok: false, reason, attempts, error, lastError: boom });
  });
});

describe('attempts', () => {
  async function walk(options, lastTurn = Infinity) {
    const turns = [];
    for await (const { attempt, signal } of attempts(options)) {
      turns.push([attempt, clock(), remainingTime(signal)]);
      if (attempt === lastTurn) break;
    }
    return turns;
  }

  test('waits between turns, and ends when the retries do', async () => {
    const onEvent = recorder();
    const { value } = await finish(walk({ backoff: [10, 20], timeout: 5, onEvent }));
    expect(value).toEqual([
      [1, 0, 5],
      [2, 10, 5],
      [3, 30, 5],
    ]);
    expect(onEvent.events.at(-1)).toMatchObject({ type: 'failure', reason: 'exhausted' });
  });

  test('a break is a success, and leaves no timer', async () => {
    const onEvent = recorder();
    expect(await walk({ timeout: 5, totalTimeout: 9, onEvent }, 1)).toHaveLength(1);
    expect(onEvent.types).toEqual(['attempt', 'success']);
  });

  test('throws on an abort or at the deadline', async () => {
    expect(await finish(walk({ signal: abortAt(5, 'left') }))).toEqual({ error: 'left', at: 5 });
    expect((await finish(walk({ totalTimeout: 50 }))).error).toBeInstanceOf(TimeoutError);
  });
});

test('options may be inherited, or be the methods of a class', async () => {
  class Options {
    #delays = [];
    get backoff() {
      return [5, 6, 7];
    }
    retryIf({ attempt }) {
      return attempt < 3;
    }
    onRetry({ delay }) {
      this.#delays.push(delay);
    }
    get delays() {
      return this.#delays;
    }
  }
  const options = new Options();
  const { error } = await finish(retry(() => Promise.reject('boom'), options));
  expect([error, options.delays]).toEqual(['boom', [5, 6]]);
});

test('a long wait ends where only the timers are fake', async () => {
  vi.useRealTimers();
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  const fn = vi.fn().mockRejectedValueOnce('boom');
  retry(fn, { backoff: [5000] });
  await vi.advanceTimersByTimeAsync(5000);
  expect(fn).toHaveBeenCalledTimes(2);
});
