import { getEventListeners, setMaxListeners } from 'node:events';
import * as fc from 'fast-check';
import {
  adaptiveLimit,
  circuitBreaker,
  createClient,
  createFetch,
  dedupe,
  hedge,
  idempotencyKeys,
  retryBudget,
  slidingWindow,
  tokenRefresh,
  waitForOnline,
} from 'steadfetch';
import { expect, test, vi } from 'vitest';
import { clock, delay, finish, never, runOnFakeTime, seeded } from '../support/fake-time.js';
import { after, chunks, redirected, reply, script, url } from '../support/transport.js';

runOnFakeTime();

const policies = {
  breaker: () => circuitBreaker({ failures: 3, backoff: [300] }),
  hedge: () => hedge({ after: 40 }),
  dedupe,
  idempotencyKeys,
  waitForOnline,
  tokenRefresh: () => tokenRefresh({ origins: [url], token: () => 't', refresh: () => delay(30) }),
};

/** `refused`: the server did nothing, so even a write may be sent again. */
const faults = {
  ok: { answer: 200 },
  missing: { answer: 404 },
  down: { answer: 503 },
  cut: { answer: () => Promise.reject(new Error('cut')) },
  silent: { answer: never },
  broken: { answer: () => reply(200, {}, chunks([], 'error')) },
  stalled: { answer: () => reply(200, {}, chunks([], 'stall')) },
  spent: { answer: [200, { ratelimit: '"a";r=0;t=1' }] },
  busyAfterRedirect: { answer: () => redirected(reply(429)) },
  expiredAfterRedirect: { answer: () => redirected(reply(401)) },
  busy: { answer: [429, { 'retry-after': '0.2' }], refused: true },
  expired: { answer: 401, refused: true },
};

const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const scenario = fc.record({
  seed: fc.nat(),
  create: fc.constantFrom(createFetch, createClient),
  use: fc.shuffledSubarray(Object.keys(policies)),
  limiter: fc.constantFrom('none', 'sliding', 'adaptive'),
  budget: fc.boolean(),
  offlineFor: maybe(fc.nat(2000)),
  answers: fc.array(fc.tuple(fc.constantFrom(...Object.keys(faults)), fc.nat(120)), {
    minLength: 1,
    maxLength: 30,
    size: 'max',
  }),
  calls: fc.array(
    fc.record({
      at: fc.nat(200),
      method: fc.constantFrom('GET', 'GET', 'POST', 'PUT'),
      path: fc.nat(1),
      bufferBody: fc.boolean(),
      abortAfter: maybe(fc.nat(600)),
      totalTimeout: maybe(fc.nat(900)),
    }),
    { minLength: 1, maxLength: 12, size: 'max' },
  ),
});

const rate = { limit: 3, window: 200 };

function network({ answers, offlineFor }) {
  const page = new EventTarget();
  setMaxListeners(0, page);
  vi.stubGlobal('navigator', { onLine: offlineFor === undefined });
  vi.stubGlobal('addEventListener', page.addEventListener.bind(page));
  vi.stubGlobal('removeEventListener', page.removeEventListener.bind(page));
  setTimeout(() => {
    navigator.onLine = true;
    page.dispatchEvent(new Event('online'));
  }, offlineFor);
  return {
    page,
    next: (index) => (navigator.onLine ? answers[index % answers.length] : ['cut', 0]),
  };
}

async function play(plan) {
  vi.spyOn(Math, 'random').mockImplementation(seeded(plan.seed));
  const { page, next } = network(plan);
  const calls = plan.calls.map((call, n) => ({
    ...call,
    to: `${url}/${call.method === 'GET' ? call.path : `write-${n}`}`,
    controller: new AbortController(),
    ends: [],
  }));
  const unwanted = [];
  const fetch = script((request) => {
    const [fault, latency] = next(fetch.requests.length);
    request.refused = faults[fault].refused;
    const wanted = calls.some(
      (call) =>
        call.to === request.url &&
        call.began &&
        !call.controller.signal.aborted &&
        !call.ends.length,
    );
    if (!wanted) unwanted.push(request.url);
    return after(latency, faults[fault].answer);
  });
  const send = plan.create({
    fetch,
    timeout: 150,
    retry: { backoff: [20, 50, 90], budget: plan.budget ? retryBudget({ reserve: 3 }) : undefined },
    use: plan.use.map((name) => policies[name]()),
    rateLimit: {
      none: false,
      sliding: slidingWindow(rate, { concurrency: 2 }),
      adaptive: adaptiveLimit(),
    }[plan.limiter],
  });
  const run = async (call) => {
    const { at, to, method, bufferBody, totalTimeout, abortAfter, controller } = call;
    await delay(at);
    call.began = true;
    if (abortAfter !== undefined) setTimeout(() => controller.abort(), abortAfter);
    const onEvent = ({ type }) => /success|failure/.test(type) && call.ends.push(type);
    const start = clock();
    await send(to, { method, bufferBody, totalTimeout, onEvent, signal: controller.signal }).catch(
      () => {},
    );
    call.took = clock() - start;
  };
  for (const call of calls) run(call);
  await finish(Promise.resolve());
  return { calls, requests: fetch.requests, unwanted, page };
}

test('the promises hold under any mix of policies, faults and aborts', {
  timeout: 180_000,
}, async () => {
  await fc.assert(
    fc.asyncProperty(scenario, async (plan) => {
      const start = clock();
      const { calls, requests, unwanted, page } = await play(plan);
      expect(unwanted, 'sent after an abort or an end').toEqual([]);
      for (const call of calls) {
        expect(call.ends, 'settles once').toHaveLength(1);
        // A fake timer of 0 ms that is set inside another takes 1.
        expect(call.took).toBeLessThanOrEqual(
          Math.max(1, Math.min(call.abortAfter ?? Infinity, call.totalTimeout ?? Infinity)),
        );
        expect(getEventListeners(call.controller.signal, 'abort')).toEqual([]);
        if (call.method !== 'POST') continue;
        const sent = requests.filter((request) => request.url === call.to);
        const keys = new Set(sent.map(({ headers }) => headers.get('idempotency-key')));
        expect(keys.size).toBeLessThanOrEqual(1);
        if (keys.has(null))
          expect(
            sent.slice(0, -1).filter(({ refused }) => !refused),
            'a repeated write',
          ).toEqual([]);
      }
      if (plan.limiter === 'sliding') {
        requests.slice(rate.limit).forEach(({ at }, n) => {
          expect(at - requests[n].at, 'the rate').toBeGreaterThanOrEqual(rate.window);
        });
      }
      expect(getEventListeners(page, 'online')).toEqual([]);
      // All timers have been run, so one that was left behind shows as time that passed for nothing.
      const lastNeeded = Math.max(
        plan.offlineFor ?? 0,
        ...calls.map(
          (call) =>
            call.at +
            Math.max(
              call.took + 30,
              call.abortAfter ?? 0,
              call.bufferBody ? 0 : (call.totalTimeout ?? 0),
            ),
        ),
      );
      expect(clock() - start, 'a timer left behind').toBeLessThanOrEqual(lastNeeded + 2);
    }),
    { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 300) },
  );
});
