import { setTimeout as sleep } from 'node:timers/promises';
import Bottleneck from 'bottleneck';
import { withRateLimit } from 'fetch-extras';
import ky from 'ky';
import pThrottle from 'p-throttle';
import { adaptiveLimit, createClient, slidingWindow } from '../../dist/index.js';
import { peers } from './peers.js';

const patience = 45_000;

function ours(rateLimit) {
  const client = createClient({ rateLimit });
  return (url) => client(url).json();
}

// Enough retries to finish, close enough together to use the quota.
const peer = (name, fetch) => (url) =>
  peers[name](url, {}, { retries: 20, mostDelay: 2000, timeout: patience, fetch });

const extras = (requestsPerInterval, interval) =>
  peer('fetch-extras', withRateLimit({ requestsPerInterval, interval })(fetch));

const clients = {
  slidingWindow: (limit) => ours(slidingWindow({ limit, window: 1000 })),
  adaptiveLimit: () => ours(adaptiveLimit()),
  'ky with its defaults': () => (url) => ky(url).json(),
  ky: () => peer('ky'),
  ofetch: () => peer('ofetch'),
  'axios-retry': () => peer('axios-retry'),
  'fetch-extras': () => peer('fetch-extras'),
  'fetch-extras with its limiter': (limit) => extras(limit, 1000),
  'fetch-extras, window padded by 100 ms': (limit) => extras(limit, 1100),
  'ky with p-throttle, strict': (limit) =>
    peer('ky', pThrottle({ limit, interval: 1000, strict: true })(fetch)),
  'ky with bottleneck': (limit) =>
    peer('ky', new Bottleneck({ minTime: 1000 / limit }).wrap(fetch)),
};

/** Makes `count` calls at once, with a new client. */
export async function burst(name, url, count, limit) {
  const call = clients[name](limit);
  let completed = 0;
  const start = performance.now();
  const calls = Array.from({ length: count }, () => call(url).then(() => completed++));
  await Promise.race([Promise.allSettled(calls), sleep(patience)]);
  return { completed, took: performance.now() - start };
}
