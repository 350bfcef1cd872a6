import { adaptiveLimit, createFetch, slidingWindow, tokenBucket } from 'steadfetch';
import { describe, test } from 'vitest';
import { findNginx } from '../../.ci/tools.js';
import { startNginx } from '../support/proxies.js';

const rate = { limit: 20, window: 1000 };

// Refusals and times are measured by the benchmark.
describe.skipIf(!findNginx())('a real nginx, which refuses with 503', () => {
  test.concurrent.for([
    ['tokenBucket', '', () => tokenBucket({ ...rate, burst: 1 })],
    ['slidingWindow', '', () => slidingWindow(rate)],
    ['adaptiveLimit', 'burst=10 nodelay', adaptiveLimit],
  ])('takes every call from %s', async ([, burst, limiter], { expect, onTestFinished }) => {
    const nginx = await startNginx(`limit_req zone=rate ${burst};`);
    onTestFinished(nginx.close);
    const send = createFetch({ rateLimit: limiter() });
    const call = async () => (await send(nginx.url)).text();
    expect(await Promise.all(Array.from({ length: 60 }, call))).toEqual(Array(60).fill('{}'));
  });
});
