import { once } from 'node:events';
import { createConnection, createServer } from 'node:net';
import { redisLimitStore } from 'steadfetch/redis';
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { describeRedis, freshName, soon, useRedis } from '../support/redis.js';
import { clientKinds, connect } from '../support/redis-clients.js';

const minute = 60_000;
const one = { rates: [{ limit: 1, window: minute }], cost: 1, margin: minute };

describe('an error', () => {
  beforeEach(() => vi.useFakeTimers());
  afterEach(() => {
    const timers = vi.getTimerCount();
    vi.useRealTimers();
    vi.unstubAllGlobals();
    expect(timers, 'timers left behind').toBe(0);
  });

  /** A store whose client fails `count` times. Without Web Crypto, it waits for no real work. */
  function failing(message, count) {
    vi.stubGlobal('crypto', undefined);
    let calls = 0;
    const run = vi.fn(async () => {
      if (calls++ < count) throw new Error(message);
      return [1, 0];
    });
    const onError = vi.fn();
    const store = redisLimitStore({ eval: run, evalsha: run }, 'api', { onError });
    const take = () => store.take('', one).catch((error) => error);
    return { take, run, onError };
  }

  async function timed(promise) {
    const start = performance.now();
    const ended = promise.then((result) => ({ result, after: performance.now() - start }));
    await vi.runAllTimersAsync();
    return ended;
  }

  test.each([
    'TRYAGAIN Multiple keys request during rehashing of slot',
    'LOADING Redis is loading the dataset in memory',
    'CLUSTERDOWN The cluster is down',
    "READONLY You can't write against a read only replica.",
    'Command failed: BUSY Redis is busy running a script.',
    'Socket closed unexpectedly',
  ])('that passes is retried: %s', async (message) => {
    const { take, onError } = failing(message, 3);
    const { result, after } = await timed(take());
    expect(result).toHaveProperty('slot');
    expect(after).toBeLessThanOrEqual(10 + 20 + 40);
    expect(onError).not.toHaveBeenCalled();
  });

  test('that does not pass in time fails its call, and later ones at once', async () => {
    const { take, onError } = failing('LOADING Redis is loading the dataset in memory', Infinity);
    const { result, after } = await timed(take());
    expect([result.message, after]).toEqual([
      'Redis answered with LOADING, so the rate limit "api" cannot be checked',
      1000,
    ]);
    expect(await timed(take())).toEqual({ result, after: 0 });
    expect(onError).toHaveBeenCalledOnce();
  });

  test('such as OOM is not retried, and fails one call', async () => {
    const { take, run } = failing('OOM command not allowed', 1);
    expect((await take()).message).toMatch('answered with OOM');
    expect(run).toHaveBeenCalledOnce();
    expect(await take()).toHaveProperty('slot');
  });

  test('on Workers, a command that ended with its request holds up no other', async () => {
    const { take, run } = failing('', 0);
    vi.stubGlobal('WebSocketPair', class {});
    run.mockReturnValueOnce(new Promise(() => {}));
    const lost = take();
    expect(await take()).toHaveProperty('slot');
    await timed(lost);
    await vi.advanceTimersByTimeAsync(1001);
    expect(await take()).toHaveProperty('slot');
  });
});

describeRedis('recovery', () => {
  const redis = useRedis('ioredis');

  test.each(clientKinds)(
    '%s: a socket that drops before the answer costs nothing',
    async (kind) => {
      let drops = 0;
      const proxy = createServer((client) => {
        const server = createConnection(redis.port, '127.0.0.1').on('error', () => {});
        client.on('error', () => {}).on('close', () => server.destroy());
        client.pipe(server);
        server.on('data', (data) => (drops-- > 0 ? client.destroy() : client.write(data)));
      }).listen(0, '127.0.0.1');
      await once(proxy, 'listening');
      const { client, close } = await connect(kind, proxy.address().port);
      onTestFinished(() => {
        close();
        proxy.close();
      });
      const store = redisLimitStore(client, freshName(), { timeout: 10_000 });
      await store.take('warm-up', one);
      drops = 1;
      expect(await store.take('', one)).toHaveProperty('slot');
      expect(
        await store.take('', { ...one, rates: [{ limit: 2, window: minute }] }),
      ).toHaveProperty('slot');
      expect(drops).toBeLessThan(0);
    },
  );

  test.each([true, false])('Upstash reloads the script, with pipelining %s', async (pipelining) => {
    const options = { enableAutoPipelining: pipelining };
    const { client, close } = await connect('Upstash', redis.port, options);
    onTestFinished(close);
    await redis.admin.script('FLUSH');
    const store = redisLimitStore(client, freshName(), { timeout: 10_000 });
    expect(await store.take('', one)).toHaveProperty('slot');
    expect(await store.take('', one)).toEqual({ wait: minute, paused: false });
  });

  const claims = {
    take: { rates: [{ limit: 2, window: 100 }], margin: minute },
    takeTokens: { limit: 2, window: 100, burst: 2, margin: minute },
  };
  const losses = ['state', 'flight', 'log', 'state flight', 'state log', 'flight log'];

  describe.for(Object.keys(claims))('%s', (method) => {
    test.concurrent.for(losses)('goes on after the loss of %s', async (lost, { expect }) => {
      const name = freshName();
      const key = (part) => `steadfetch:limit:v1:{${name}}::${part}`;
      const store = redisLimitStore(redis.client, name, { timeout: 10_000 });
      const take = (cost) => store[method]('', { ...claims[method], cost });
      // An hour ahead of Redis, as after a failover.
      await redis.admin.hset(key('state'), 'time', (Date.now() + 60 * minute) * 1000);
      await store.settle('', (await take(1)).slot);
      const { slot } = await take(1);
      await redis.admin.del(lost.split(' ').map(key));
      await store.settle('', slot);
      for (const part of ['state', 'flight', 'log']) {
        expect(await redis.admin.pttl(key(part)), `the life of ${part}`).not.toBe(-1);
      }
      await soon(async () => expect(await take(2)).toHaveProperty('slot'));
      expect(await take(1)).toHaveProperty('wait');
    });
  });

  test('the slots in flight still count after the loss of the state', async () => {
    const name = freshName();
    const store = redisLimitStore(redis.client, name, { timeout: 10_000 });
    await store.take('', one);
    await redis.admin.del(`steadfetch:limit:v1:{${name}}::state`);
    expect(await store.take('', one)).toHaveProperty('wait');
  });
});
