import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import {
  adaptiveLimit,
  createClient,
  createFetch,
  retry,
  retryQueue,
  slidingWindow,
  timeoutSignal,
} from 'steadfetch';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import {
  advance,
  clock,
  finish,
  never,
  outcome,
  runOnFakeTime,
  stall,
} from '../support/fake-time.js';
import { settledHeap } from '../support/memory.js';
import { script, url } from '../support/transport.js';

const makers = [
  ['createFetch', createFetch],
  ['createClient', createClient],
];
const hour = 3_600_000;

describe.each(makers)('%s with no time left', (_, create) => {
  runOnFakeTime();

  test.each([
    ['totalTimeout: 0', () => ({ totalTimeout: 0 })],
    ['timeoutSignal(0)', () => ({ signal: timeoutSignal(0) })],
  ])('sends nothing under %s', async (_, options) => {
    const fetch = script(200);
    const { error } = await finish(create({ fetch })(url, { method: 'POST', ...options() }));
    expect([error.name, error.scope, fetch.requests]).toEqual(['TimeoutError', 'total', []]);
  });

  test.each(['call', 'attempt', 'send'])('sends nothing after a slow %s policy', async (stage) => {
    const fetch = script(200);
    const blocks = (request, next) => {
      stall(200);
      return next(request);
    };
    const send = create({ fetch, totalTimeout: 100, use: [{ [stage]: blocks }] });
    expect([(await finish(send(url))).error.scope, fetch.requests]).toEqual(['total', []]);
  });

  test.each(['timeout', 'totalTimeout'])('names %s when that runs out', async (option) => {
    const { error } = await finish(create({ fetch: never, retry: false, [option]: 50 })(url));
    expect(error.message).toMatch(new RegExp(`50 ms.*\`${option}\``));
  });
});

describe("after a laptop's sleep", () => {
  runOnFakeTime();
  const toSeconds = (ms) => Math.round(ms / 1000);
  const sleepFor = (ms) => vi.setSystemTime(Date.now() + ms);

  test.each([
    ['a backoff', 503, { retry: [50_000] }],
    ["a server's wait", [429, { 'retry-after': '50' }], {}],
    ["a limiter's pause", [429, { 'retry-after': '50' }], { rateLimit: adaptiveLimit() }],
  ])('%s is over', async (_, refusal, options) => {
    const fetch = script(refusal, 200);
    const ended = outcome(createFetch({ fetch, ...options })(url));
    await advance(500);
    sleepFor(hour);
    await finish(ended);
    expect(fetch.sentAt.map(toSeconds)).toEqual([0, 1]);
  });

  test('a job that has come due runs', async () => {
    const ranAt = [];
    const queue = retryQueue(
      () => {
        if (ranAt.push(clock()) === 1) throw new Error('down');
      },
      { backoff: [50_000] },
    );
    await queue.add('a');
    await advance(500);
    sleepFor(hour);
    await vi.runAllTimersAsync();
    expect(ranAt.map(toSeconds)).toEqual([0, 1]);
  });

  test('a rate window is not over', async () => {
    const fetch = script(200);
    const send = createFetch({ fetch, rateLimit: slidingWindow({ limit: 1, window: 50_000 }) });
    await send(url);
    sleepFor(hour);
    await finish(send(url));
    expect(fetch.sentAt[1]).toBeGreaterThanOrEqual(50_000);
  });

  test('a clock that is set back makes no wait longer', async () => {
    const fetch = script(503, 200);
    const ended = outcome(createFetch({ fetch, retry: [5000] })(url));
    await advance(500);
    sleepFor(-hour);
    await finish(ended);
    expect(fetch.sentAt).toEqual([0, 5000]);
  });
});

describe('an answer that came while the thread was blocked', () => {
  // The server has a thread of its own. It answers when this one blocks, and then lets it go on.
  const flags = new Int32Array(new SharedArrayBuffer(8));
  const code = `const { parentPort, workerData: flags } = require('node:worker_threads');
    const server = require('node:http').createServer((request, response) => {
      if (request.url === '/body') response.write('sto');
      setTimeout(() => {
        parentPort.postMessage('waiting');
        Atomics.wait(flags, 0, 0);
        Atomics.store(flags, 0, 0);
        response.end(request.url === '/body' ? 'red' : 'stored');
      }, 50);
    }).listen(0, '127.0.0.1', () => parentPort.postMessage(server.address().port));`;

  test.each([
    ['timeout', '/'],
    ['totalTimeout', '/'],
    ['bodyTimeout', '/body'],
  ])('is not a %s', async (option, path) => {
    const worker = new Worker(code, { eval: true, workerData: flags });
    onTestFinished(() => worker.terminate());
    const [port] = await once(worker, 'message');
    const api = createClient({ [option]: 1000 });
    const answer = api.post(`http://127.0.0.1:${port}${path}`).text();
    await once(worker, 'message');
    Atomics.store(flags, 0, 1);
    Atomics.notify(flags, 0);
    Atomics.wait(flags, 1, 0, 1300);
    expect(await answer).toBe('stored');
  });
});

describe('a finished call is released before its totalTimeout', () => {
  const options = { fetch: async () => new Response('{}'), totalTimeout: hour };
  const { signal } = new AbortController();
  const [send, api] = [createFetch(options), createClient(options)];

  test.each([
    ['read', async (onEvent) => (await send(url, { onEvent })).json()],
    ['read by a shortcut', (onEvent) => api.get(url, { onEvent }).json()],
    [
      'read as a stream',
      async (onEvent) => (await api(url, { onEvent })).body.pipeTo(new WritableStream()),
    ],
    ['cancelled', async (onEvent) => (await send(url, { onEvent })).body.cancel()],
    ['never read', (onEvent) => send(url, { onEvent })],
    [
      'never read, with a signal and bodyTimeout',
      (onEvent) => api(url, { onEvent, bodyTimeout: hour, signal }),
    ],
    ['not a request', (onEvent) => retry(() => 1, { onEvent, totalTimeout: hour })],
  ])('when it is %s', async (_, call) => {
    // The call holds its listener, so the listener is collected only once the call is.
    async function callOnce() {
      const onEvent = () => {};
      await call(onEvent);
      return new WeakRef(onEvent);
    }
    const listeners = [];
    for (let n = 0; n < 20; n++) listeners.push(await callOnce());
    await settledHeap();
    await settledHeap();
    // The engine may still hold the last one.
    expect(listeners.filter((listener) => listener.deref()).length).toBeLessThanOrEqual(1);
  });
});
