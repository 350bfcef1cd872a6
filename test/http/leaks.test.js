import { execFile } from 'node:child_process';
import { getEventListeners } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { createClient, createFetch, dedupe, hedge, retry, slidingWindow } from 'steadfetch';
import { build } from 'vite';
import { expect, onTestFinished, test } from 'vitest';
import { settledHeap } from '../support/memory.js';
import { url } from '../support/transport.js';

const fetch = async () => new Response(null);
const bounds = { timeout: 60_000, totalTimeout: 60_000 };
const plain = createFetch({ fetch, ...bounds });
const client = createClient({ fetch });
const guarded = createFetch({
  fetch,
  rateLimit: slidingWindow({ limit: 1e6, window: 1 }),
  use: [dedupe(), hedge()],
});

test.each([
  ['retry', (signal) => retry((context) => context.signal, { signal, ...bounds })],
  ['createFetch', (signal) => plain(url, { signal })],
  ['createFetch with a limiter and policies', (signal) => guarded(url, { signal })],
  ['createClient', (signal) => client.get(url, { signal })],
])(
  '100,000 calls of %s on one signal leave no listener and no heap growth',
  async (_, call) => {
    const { signal } = new AbortController();
    async function heapAfter(calls) {
      for (let n = 1; n <= calls; n++) {
        await call(signal);
        // Node's tables of weak references keep the size of the longest stretch between collections.
        if (n % 5000 === 0) await settledHeap();
      }
      return settledHeap();
    }
    const before = await heapAfter(10_000);
    // Under 20 bytes a call, which is less than any object.
    expect((await heapAfter(100_000)) - before).toBeLessThan(2_000_000);
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  },
  180_000,
);

const listen = ({ signal }) => signal.addEventListener('abort', () => {});
const listening = createFetch({
  fetch: async (_, init) => listen(init) ?? new Response(null),
  ...bounds,
});

test.each([
  ['a request', (signal) => listening(url, { signal })],
  ['an attempt', (signal) => retry(listen, { signal, ...bounds })],
])('a listener that is left on the signal of %s is collected with its call', async (_, call) => {
  async function heapAfter(calls) {
    for (let n = 0; n < calls; n++) await call(new AbortController().signal);
    return settledHeap();
  }
  const before = await heapAfter(3000);
  // Whether Node keeps them turns on the order of its finalizers, so one round may not show it.
  for (let round = 0; round < 3; round++) await heapAfter(3000);
  expect(((await heapAfter(3000)) - before) / 12_000).toBeLessThan(100);
});

test('a script that is done exits by itself, and not before', async () => {
  const outDir = await mkdtemp(join(tmpdir(), 'steadfetch-'));
  onTestFinished(() => rm(outDir, { recursive: true }));
  const lib = { entry: 'src/index.ts', formats: ['es'], fileName: () => 'lib.mjs' };
  await build({ configFile: false, logLevel: 'silent', build: { outDir, lib } });
  const script = `
    import * as s from './lib.mjs';
    const hour = 3_600_000;
    const options = { fetch: async () => new Response('a'), timeout: hour, totalTimeout: hour };
    s.timeoutSignal(hour);
    await s.createFetch({ ...options, rateLimit: s.slidingWindow({ limit: 1, window: hour }) })('${url}');
    await s.createClient({ ...options, rateLimit: s.adaptiveLimit(), use: [s.hedge({ after: hour }), s.circuitBreaker()] })('${url}');
    await s.retryQueue(() => {}).add(1);
    const hung = s.createFetch({ fetch: () => new Promise(() => {}), timeout: 50, retry: false });
    console.log(await hung('${url}').catch((error) => error.scope));
    console.log(await hung('${url}', { timeout: false, totalTimeout: 50 }).catch((error) => error.scope));`;
  const run = promisify(execFile)(process.execPath, ['--input-type=module', '-e', script], {
    cwd: outDir,
    timeout: 30_000,
  });
  expect(await run).toEqual({ stdout: 'attempt\ntotal\n', stderr: '' });
});
