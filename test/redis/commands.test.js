import { RESP_TYPES } from 'redis';
import { sleep, slidingWindow } from 'steadfetch';
import { redisLimitStore } from 'steadfetch/redis';
import { expect, onTestFinished, test, vi } from 'vitest';
import { commandCounts, describeRedis, freshName, useRedis } from '../support/redis.js';
import { clientKinds, connect } from '../support/redis-clients.js';

const minute = 60_000;
const one = { rates: [{ limit: 1, window: minute }], cost: 1, margin: minute };

for (const kind of clientKinds) {
  describeRedis(`commands, with ${kind}`, () => {
    const redis = useRedis(kind);
    const evalSha = kind === 'ioredis' ? 'evalsha' : 'evalSha';

    async function warmStore(name = freshName(), options = { timeout: 10_000 }) {
      const store = redisLimitStore(redis.client, name, options);
      await store.take('warm-up', one);
      await redis.admin.config('RESETSTAT');
      return store;
    }

    test('a hundred waiters on a full window ask once, and then sleep', async () => {
      const store = await warmStore();
      const limiter = slidingWindow({ limit: 1, window: minute }, { store });
      await limiter.acquire();
      const signal = AbortSignal.timeout(500);
      await Promise.allSettled(Array.from({ length: 100 }, () => limiter.acquire({ signal })));
      await store.settle('', '1:none');
      const { evalsha, eval: whole } = await commandCounts(redis.admin);
      expect([evalsha, whole]).toEqual([3, undefined]);
    });

    test('a queue drains with a few commands for each call', async () => {
      const limiter = slidingWindow({ limit: 5, window: 200 }, { store: await warmStore() });
      await Promise.all(Array.from({ length: 20 }, () => limiter.run(() => {})));
      // A take and a settle, and at worst a refusal and a timer that fires a little early.
      expect((await commandCounts(redis.admin)).evalsha).toBeLessThanOrEqual(4 * 20);
    });

    test('the script reloads after a flush, and calls keep their order meanwhile', async () => {
      const store = await warmStore();
      const { slot } = await store.take('', one);
      await redis.admin.script('FLUSH');
      const results = await Promise.all([
        store.take('', one),
        store.refund('', slot),
        store.take('', one),
        store.pause('', 2 * minute),
        store.take('', one),
      ]);
      expect(results).toMatchObject([
        { paused: false },
        undefined,
        { slot: expect.any(String) },
        undefined,
        { paused: true },
      ]);
      expect((await commandCounts(redis.admin)).eval).toBe(1);
    });

    test('a call does not overtake one that must be sent again', async () => {
      const store = await warmStore();
      const { slot } = await store.take('other', one);
      vi.spyOn(redis.client, evalSha).mockImplementationOnce(async () => {
        await sleep(50);
        throw new Error('NOSCRIPT No matching script.');
      });
      const [, next] = await Promise.all([store.refund('other', slot), store.take('other', one)]);
      expect(next).toHaveProperty('slot');
    });

    test('a command that the client sends twice takes one slot', async () => {
      const store = await warmStore();
      const send = redis.client[evalSha].bind(redis.client);
      vi.spyOn(redis.client, evalSha).mockImplementationOnce(async (...args) => {
        await send(...args);
        return send(...args);
      });
      expect(await store.take('', one)).toHaveProperty('slot');
    });

    test('the clocks of the process do not matter', async () => {
      const store = await warmStore();
      await store.settle('', (await store.take('', one)).slot);
      const realNow = performance.now.bind(performance);
      // The monotonic clock is never negative, so it leaps an hour ahead and then back.
      for (const shift of [60 * minute, -60 * minute]) {
        vi.spyOn(Date, 'now').mockReturnValue(Date.now() + shift);
        vi.spyOn(performance, 'now').mockImplementation(() => realNow() + Math.max(0, shift));
        const { wait } = await store.take('', one);
        vi.restoreAllMocks();
        expect(Math.ceil(wait / minute)).toBe(1);
      }
    });

    test('a stall of the process is not blamed on Redis', async () => {
      const store = await warmStore(freshName(), { timeout: 600 });
      const decision = store.take('', one);
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 700);
      expect(await decision).toHaveProperty('slot');
    });

    test('an error from Redis names its code, not the key, and spares other keys', async () => {
      const store = await warmStore('api');
      await redis.admin.set('steadfetch:limit:v1:{api}:secret:state', 'not a hash');
      await expect(store.take('secret', one)).rejects.toMatchObject({
        name: 'RateLimitError',
        message: 'Redis answered with WRONGTYPE, so the rate limit "api" cannot be checked',
        cause: expect.any(Error),
      });
      expect(await store.take('other', one)).toHaveProperty('slot');
    });

    test('works with a key prefix, and with numbers given as strings', async () => {
      const numbers =
        kind === 'ioredis'
          ? { stringNumbers: true, enableAutoPipelining: true }
          : { RESP: 2, commandOptions: { typeMapping: { [RESP_TYPES.NUMBER]: String } } };
      const { client, close } = await connect(kind, redis.port, { keyPrefix: 'app:', ...numbers });
      onTestFinished(close);
      const store = redisLimitStore(client, freshName());
      expect(await store.take('', one)).toHaveProperty('slot');
      expect(await store.take('', one)).toEqual({ wait: minute, paused: false });
      expect(await redis.admin.keys('app:steadfetch:*')).toHaveLength(2);
    });
  });
}
