// Type-checked, and never run.
import { Redis as Upstash } from '@upstash/redis';
import { Cluster, Redis } from 'ioredis';
import { createClient, createClientPool, createCluster, createSentinel } from 'redis';
import { slidingWindow } from '../../../src/limit/sliding-window.js';
import { redisLimitStore } from '../../../src/redis/index.js';

export async function accepted() {
  redisLimitStore(await createClient().connect(), 'api');
  redisLimitStore(createClient({ RESP: 2 }), 'api');
  redisLimitStore(createClientPool(), 'api');
  redisLimitStore(createCluster({ rootNodes: [] }), 'api');
  redisLimitStore(createSentinel({ name: 'main', sentinelRootNodes: [] }), 'api');
  redisLimitStore(new Cluster([]), 'api');
  redisLimitStore(Upstash.fromEnv(), 'api');
  const store = redisLimitStore(new Redis(), 'api', { fallback: 0.25, onError: console.error });
  slidingWindow({ limit: 1, window: 1 }, { store });
}

export function refused() {
  // @ts-expect-error
  redisLimitStore(createClient().connect(), 'api');
  // @ts-expect-error
  redisLimitStore(new Map(), 'api');
}
