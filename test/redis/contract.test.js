import * as fc from 'fast-check';
import * as steadfetch from 'steadfetch';
import { redisLimitStore } from 'steadfetch/redis';
import { describe, test } from 'vitest';
import { limitStoreContract } from '../support/limit-store-contract.js';
import { describeRedis, useRedis } from '../support/redis.js';
import { clientKinds, clusterKinds } from '../support/redis-clients.js';

const setups = [
  ...clientKinds.map((kind) => ({ title: kind, kind })),
  ...clusterKinds.map((kind) => ({ title: kind, kind, cluster: true })),
  { title: 'Upstash', kind: 'Upstash' },
  { title: 'a fallback at the ready', kind: 'ioredis', fallback: 0.5 },
];

describeRedis('the store contract', () => {
  for (const { title, kind, cluster, fallback } of setups) {
    describe.concurrent(`with ${title}`, () => {
      const redis = useRedis(kind, { cluster });
      const openStore = (name) =>
        redisLimitStore(redis.client, name, { fallback, timeout: 10_000 });
      for (const { name, run } of limitStoreContract({ steadfetch, fc, openStore }))
        test(name, run);
    });
  }
});
