import * as fc from 'fast-check';
import { redisLimitStore } from 'steadfetch/redis';
import { expect, test } from 'vitest';
import { commandCounts, describeRedis, freshName, useRedis } from '../support/redis.js';

const minute = 60_000;
const year2100 = 4102444800000;

/** The rule, by brute force. */
function expectedWait(slots, { rates, cost }, time) {
  const waits = rates.map(({ limit, window }) => {
    const ends = slots.map((slot) => ({ ...slot, end: Math.min(slot.start, time) + window }));
    const heldAt = (moment) => ends.reduce((sum, s) => sum + (s.end > moment ? s.cost : 0), 0);
    const moments = [time, ...ends.map(({ end }) => end).filter((end) => end > time)];
    return Math.min(...moments.filter((moment) => heldAt(moment) + cost <= limit + 1e-9)) - time;
  });
  return Math.max(...waits);
}

describeRedis('decisions', () => {
  const redis = useRedis('ioredis');

  /** One bucket on a clock that the test sets: a stored time that is ahead of Redis's own wins. */
  function bucket() {
    const name = freshName();
    const store = redisLimitStore(redis.client, name, { timeout: 20_000 });
    const key = (part) => `steadfetch:limit:v1:{${name}}::${part}`;
    const at = async (time, method, argument) => {
      await redis.admin.hset(key('state'), 'time', (year2100 + time) * 1000, 'skew', 0);
      return store[method]('', argument);
    };
    const use = (time, limit, window, cost = 1) =>
      at(time, 'take', { rates: [{ limit, window }], cost, margin: 0 });
    return { store, key, at, use };
  }

  test('every wait is exact, whatever the rates, costs and margins that share a key', async () => {
    const minutes = (max) => fc.integer({ min: 0, max }).map((count) => count * minute);
    const step = fc.record({
      after: minutes(2),
      action: fc.constantFrom('take', 'take', 'take', 'settle', 'settle', 'refund'),
      cost: fc.constantFrom(0, 0.1, 0.7, 1, 2, 3),
      limits: fc.tuple(fc.integer({ min: 3, max: 4 }), fc.integer({ min: 3, max: 9 })),
      margin: minutes(4),
      pick: fc.nat(3),
    });
    const property = fc.asyncProperty(fc.array(step, { minLength: 40 }), async (steps) => {
      const { at } = bucket();
      let slots = [];
      let time = 0;
      for (const { after, action, cost, limits, margin, pick } of steps) {
        time += after;
        const picked = slots.at(-1 - pick);
        if (action === 'take') {
          const rates = limits.map((limit, i) => ({ limit, window: [3, 10][i] * minute }));
          const { slot, wait = 0 } = await at(time, 'take', { rates, cost, margin });
          expect(wait).toBe(expectedWait(slots, { rates, cost }, time));
          if (slot) slots.push({ slot, cost, start: time + margin });
        } else if (picked) {
          await at(time, action, picked.slot);
          if (action === 'settle') picked.start = Math.min(picked.start, time);
          else slots = slots.filter((slot) => slot !== picked);
        }
      }
    });
    await fc.assert(property, { seed: 7, numRuns: 30 });
  });

  test('every wait of a token bucket is exact, also beside a window', async () => {
    const rate = { limit: 1, window: minute, burst: 30 };
    function expectedTokenWait(slots, cost, time) {
      const landed = slots.filter(({ start }) => start <= time).sort((a, b) => a.start - b.start);
      let [used, at] = [0, 0];
      for (const slot of [...landed, { start: time, cost: 0 }]) {
        used = Math.min(Math.max(0, used - (slot.start - at) / minute) + slot.cost, rate.burst);
        at = slot.start;
      }
      const inFlight = slots.reduce((sum, slot) => sum + (slot.start > time ? slot.cost : 0), 0);
      return Math.max(0, used + inFlight + cost - rate.burst) * minute;
    }
    const step = fc.record({
      after: fc.constantFrom(0, 0, 0, 0, minute, 3 * minute),
      action: fc.constantFrom('takeTokens', 'takeTokens', 'take'),
      ending: fc.constantFrom('settle', 'refund', undefined),
      cost: fc.constantFrom(0.5, 1, 2, 9),
      margin: fc.constantFrom(0, 2 * minute),
    });
    const property = fc.asyncProperty(fc.array(step, { minLength: 60 }), async (steps) => {
      const { at } = bucket();
      const slots = [];
      let time = 0;
      await at(0, 'takeTokens', { ...rate, cost: 0, margin: 0 });
      for (const { after, action, ending, cost, margin } of steps) {
        time += after;
        const figures = action === 'take' ? { rates: [{ limit: 1000, window: minute }] } : rate;
        const { slot, wait = 0 } = await at(time, action, { ...figures, cost, margin });
        if (action !== 'take') expect(wait).toBeCloseTo(expectedTokenWait(slots, cost, time), 2);
        if (!slot) continue;
        if (ending) await at(time, ending, slot);
        if (ending !== 'refund') slots.push({ cost, start: time + (ending ? 0 : margin) });
      }
    });
    await fc.assert(property, { seed: 7, numRuns: 10 });
  });

  test('a token bucket that never rests keeps its level after its log has moved on', async () => {
    const { at, key } = bucket();
    const claim = { limit: 1, window: minute, burst: 3, margin: 0 };
    await at(0, 'takeTokens', { ...claim, cost: 3 });
    for (let time = minute; time <= 20 * minute; time += minute) {
      expect(await at(time, 'takeTokens', { ...claim, cost: 1 })).toHaveProperty('slot');
      expect(await at(time, 'takeTokens', { ...claim, cost: 1 })).toHaveProperty('wait', minute);
    }
    expect(await redis.admin.zcard(key('log'))).toBe(4);
  });

  test('a long window counts the calls of a limiter with a short one', async () => {
    const { use } = bucket();
    await use(0, 3, 60 * minute);
    await use(10 * minute, 5, minute);
    await use(20 * minute, 5, minute);
    expect(await use(30 * minute, 3, 60 * minute, 2)).toHaveProperty('wait', 40 * minute);
  });

  test('the log shrinks once nobody uses the long window', async () => {
    const { use, key } = bucket();
    await use(0, 100, 10 * minute);
    for (let time = 1; time <= 19; time++) await use(time * minute, 5, minute);
    expect(await redis.admin.zcard(key('log'))).toBe(9);
    await use(21 * minute, 5, minute);
    expect(await redis.admin.zcard(key('log'))).toBe(0);
  });

  test('small costs stay exact in a bucket that has seen vast ones', async () => {
    const { use } = bucket();
    await use(0, 2e15, minute, 1e15);
    await use(minute / 2, 2e15, minute, 1);
    await use(minute, 2e15, minute, 0);
    for (let call = 0; call < 10; call++) {
      expect(await use(minute, 2, minute, 0.1)).toHaveProperty('slot');
    }
    expect(await use(minute, 2, minute, 0.1)).toHaveProperty('wait', minute / 2);
  });

  test('a window too long for Redis to expire still works', async () => {
    const { store } = bucket();
    const claim = { rates: [{ limit: 1, window: Number.MAX_VALUE }], cost: 1, margin: 0 };
    expect(await store.take('', claim)).toHaveProperty('slot');
    expect((await store.take('', claim)).wait).toBeGreaterThan(1e11);
  });

  test('a decision takes as few commands for a long log as for a short one', async () => {
    async function commandsWith(limit) {
      const { store } = bucket();
      const claim = { rates: [{ limit, window: 10 * minute }], cost: 1, margin: 0 };
      await Promise.all(Array.from({ length: limit }, () => store.take('', claim)));
      await store.take('', claim);
      await redis.admin.config('RESETSTAT');
      expect(await store.take('', { ...claim, cost: limit / 2 })).toHaveProperty('wait');
      return commandCounts(redis.admin);
    }
    const few = await commandsWith(4);
    expect(few.evalsha).toBe(1);
    expect(await commandsWith(5000)).toEqual(few);
  });
});
