import { adaptiveLimit, slidingWindow } from 'steadfetch';
import { expect, test } from 'vitest';
import { advance, runOnFakeTime } from '../support/fake-time.js';
import { settledHeap } from '../support/memory.js';

runOnFakeTime();

test.each([
  ['slidingWindow', () => slidingWindow({ limit: 1, window: 1000 })],
  ['adaptiveLimit', adaptiveLimit],
])('%s drops idle buckets', async (_, create) => {
  const limiter = create();
  const before = await settledHeap();
  for (let n = 0; n < 30_000; n++) (await limiter.acquire({ key: `${n}` }))();
  expect((await settledHeap()) - before).toBeGreaterThan(3_000_000);
  await advance(120_000);
  (await limiter.acquire())();
  expect((await settledHeap()) - before).toBeLessThan(1_000_000);
  (await limiter.acquire({ key: 'still in use' }))();
});
