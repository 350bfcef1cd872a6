// What every limit store must do, seen through the public API. This file imports nothing, so any
// runner or browser page can load it:
//
//   const cases = limitStoreContract({ steadfetch, fc, openStore: (name) => tabLimitStore(name) });
//   for (const { name, run } of cases) test(name, run);
//
// `steadfetch` is the main entry point's exports, and `fc` is fast-check. `openStore(name)` gives a
// new handle on the store of that name; leave it out for the default store, which is not shared.
// `run()` rejects when the case fails. Cases may run at the same time, and listing them needs
// neither `steadfetch` nor `fc`.
//
// Time is real, and the machine may stall anywhere. So a lower bound runs from a time read before
// its cause to one read after its effect, and "at once" means long before a window of a minute ends.

const minute = 60_000;
const patience = 15_000;
// A store's clock may tick in whole milliseconds, and a browser blurs ours.
const tick = 2;

const now = () => performance.now();
const delay = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

function assert(ok, message) {
  if (!ok) throw new Error(message);
}

function assertWaited(since, ms, until = now()) {
  assert(until - since >= ms - tick, `waited ${until - since} ms, which is less than ${ms}`);
}

async function soon(promise, what = 'a call that fits') {
  let timer;
  const late = new Promise((_, reject) => {
    timer = setTimeout(() => reject(new Error(`${what} waited for ${patience} ms`)), patience);
  });
  try {
    return await Promise.race([promise, late]);
  } finally {
    clearTimeout(timer);
  }
}

const rejection = (promise) =>
  promise.then(
    () => undefined,
    (error) => error,
  );

/** Takes a slot and releases it. Gives a time that is after the take and before the release. */
const pass = (limiter, options) => soon(limiter.run(now, options));

const passAll = (count, limiter, options) =>
  Promise.all(Array.from({ length: count }, () => pass(limiter, options)));

async function assertBlocked(limiter, options) {
  const controller = new AbortController();
  const outcome = rejection(limiter.acquire({ ...options, signal: controller.signal }));
  await delay(150);
  controller.abort();
  const error = await outcome;
  if (error === controller.signal.reason) return;
  throw error ?? new Error(`a call went through that does not fit: ${JSON.stringify(options)}`);
}

/**
 * A slot was taken by `granted`, and its window started no sooner than `earliestStart`. So the calls
 * counted here were all in the window when the last of them was taken, however late we saw them.
 */
function assertWithinLimit(calls, { limit, window }) {
  for (const { granted: time } of calls) {
    const held = calls
      .filter(
        ({ granted, earliestStart }) => granted <= time && earliestStart + window > time + tick,
      )
      .reduce((sum, { cost }) => sum + cost, 0);
    assert(held <= limit + 1e-6, `a window of ${window} ms held ${held}, above ${limit}`);
  }
}

export function limitStoreContract({ steadfetch, fc, openStore }) {
  const cases = [];

  /** Makes limiters that all use one fresh name, each through a handle of its own. */
  function fresh() {
    const name = `contract-${crypto.getRandomValues(new Uint32Array(2)).join('-')}`;
    const withStore = (options) => (openStore ? { ...options, store: openStore(name) } : options);
    return {
      sliding: (rate, options) => steadfetch.slidingWindow(rate, withStore(options)),
      bucket: (rate, options) => steadfetch.tokenBucket(rate, withStore(options)),
      adaptive: (options) => steadfetch.adaptiveLimit(withStore(options)),
    };
  }

  const test = (name, body) => cases.push({ name, run: () => body(fresh()) });
  const sharedTest = (name, body) => openStore && test(name, body);

  /** Sends through a mock, which answers 429 if it is given a pause. Gives the time of the answer. */
  async function send(rateLimit, { pause, path = '', maxRetryAfter = 2 * minute, before } = {}) {
    let answeredAt;
    const fetch = async () => {
      await before?.();
      answeredAt = now();
      const refusal = { status: 429, headers: { 'retry-after-ms': String(pause) } };
      return new Response(null, pause ? refusal : {});
    };
    const retry = { retries: 0, maxRetryAfter };
    await soon(steadfetch.createFetch({ rateLimit, fetch, retry })(`https://api.test/${path}`));
    return answeredAt;
  }

  async function assertPaused(limiter, options) {
    const error = await rejection(send(limiter, { ...options, maxRetryAfter: 1000 }));
    assert(error?.name === 'RateLimitError', `expected a RateLimitError, got ${error}`);
    const left = error.retryAt - Date.now();
    assert(left > minute / 2 && left < minute + 1000, `a minute's pause has ${left} ms left`);
  }

  test('allows a burst of the limit, and no more', async ({ sliding }) => {
    const limiter = sliding({ limit: 5, window: minute });
    await passAll(5, limiter);
    await assertBlocked(limiter);
  });

  test('frees a slot one window after its release', async ({ sliding }) => {
    const limiter = sliding({ limit: 1, window: 150 }, { margin: minute });
    const release = await soon(limiter.acquire());
    const next = pass(limiter);
    await delay(250);
    const releasedAt = now();
    release();
    assertWaited(releasedAt, 150, await next);
  });

  test('slides, so that each slot frees at its own time', async ({ sliding }) => {
    const limiter = sliding({ limit: 2, window: 300 }, { margin: minute });
    const first = await pass(limiter);
    await delay(150);
    const second = await pass(limiter);
    const [third, fourth] = await passAll(2, limiter);
    assertWaited(first, 300, third);
    assertWaited(second, 300, fourth);
  });

  test('frees a slot that is never released after the margin and a window', async ({ sliding }) => {
    const limiter = sliding({ limit: 1, window: 100 }, { margin: 200 });
    const askedAt = now();
    await soon(limiter.acquire());
    assertWaited(askedAt, 300, await pass(limiter));
  });

  test('counts a slot once when it is released after its margin', async ({ sliding }) => {
    const limiter = sliding({ limit: 2, window: minute }, { margin: 20 });
    await soon(limiter.run(() => delay(80)));
    await pass(limiter);
    await assertBlocked(limiter);
  });

  test('keeps each of several rates', async ({ sliding }) => {
    const rates = [
      { limit: 2, window: 150 },
      { limit: 3, window: minute },
    ];
    const limiter = sliding(rates, { margin: minute });
    const [first, , third] = await passAll(3, limiter);
    assertWaited(first, 150, third);
    await delay(200);
    await assertBlocked(limiter);
  });

  test('takes nothing from one rate while another refuses', async ({ sliding }) => {
    const roomy = { limit: 2, window: minute };
    const tight = { limit: 1, window: 40 };
    for (const [key, rates] of Object.entries({ a: [roomy, tight], b: [tight, roomy] })) {
      const limiter = sliding(rates, { margin: minute });
      const release = await soon(limiter.acquire({ key }));
      await assertBlocked(limiter, { key });
      release();
      await pass(limiter, { key });
    }
  });

  test('counts costs, and lets a free call through a full window', async ({ sliding }) => {
    const limiter = sliding({ limit: 10, window: minute });
    await pass(limiter, { cost: 7 });
    await assertBlocked(limiter, { cost: 4 });
    await pass(limiter, { cost: 3 });
    await pass(limiter, { cost: 0 });
    await assertBlocked(limiter, { cost: 1 });
  });

  test('makes a costly call wait for as many slots as it needs', async ({ sliding }) => {
    const limiter = sliding({ limit: 3, window: 250 }, { margin: minute });
    await pass(limiter);
    await delay(100);
    const [second] = await passAll(2, limiter);
    assertWaited(second, 250, await pass(limiter, { cost: 2 }));
  });

  test('fills the limit exactly with fractional costs', async ({ sliding }) => {
    // In floating point, 0.1 + 0.1 + 0.1 is above 0.3.
    const limiter = sliding({ limit: 0.3, window: minute });
    await passAll(3, limiter, { cost: 0.1 });
    await assertBlocked(limiter, { cost: 0.001 });
  });

  test('keeps keys apart, whatever their characters', async ({ sliding }) => {
    const plain = ['', ' ', 'a', 'A', 'a:b', 'a%3Ab', '{a}', '}{', '{}', '*', 'a\n', 'a\0', '"'];
    const odd = ['__proto__', 'é', 'e\u0301', '🙂', '\ud800', '\ud801', '\ufffd', 'k'.repeat(2000)];
    const keys = [...plain, ...odd];
    const limiter = sliding({ limit: 1, window: minute });
    await Promise.all(keys.map((key) => pass(limiter, { key })));
    await Promise.all(keys.map((key) => assertBlocked(limiter, { key })));
  });

  test('uses no slot for a waiter that is aborted in the queue', async ({ sliding }) => {
    const limiter = sliding({ limit: 3, window: minute });
    await pass(limiter, { cost: 2 });
    await assertBlocked(limiter, { cost: 2 });
    await pass(limiter);
  });

  for (const margin of [minute, 0]) {
    test(`refunds a call aborted while the store decides, at margin ${margin}`, async ({
      sliding,
    }) => {
      const limiter = sliding({ limit: 2, window: minute }, { margin });
      const controller = new AbortController();
      const outcome = rejection(limiter.acquire({ signal: controller.signal }));
      controller.abort();
      assert((await outcome) === controller.signal.reason, 'the aborted call did not reject');
      await pass(limiter, { cost: 2 });
      await assertBlocked(limiter);
    });
  }

  const hourly = { limit: 1, window: 60 * minute };

  test('a token bucket allows its burst, for each key, and no more', async ({ bucket }) => {
    const limiter = bucket({ ...hourly, burst: 5 });
    await passAll(3, limiter);
    await assertBlocked(limiter, { cost: 3 });
    await pass(limiter, { cost: 2 });
    await pass(limiter, { cost: 0 });
    await assertBlocked(limiter, { cost: 0.01 });
    await pass(limiter, { cost: 5, key: 'other' });
  });

  test('a token bucket refills evenly', async ({ bucket }) => {
    const limiter = bucket({ limit: 1200, window: minute, burst: 2 });
    const askedAt = now();
    for (const [index, time] of (await passAll(6, limiter)).entries()) {
      assertWaited(askedAt, (index - 1) * 50, time);
    }
  });

  test('a token refills from its release', async ({ bucket }) => {
    const limiter = bucket({ limit: 1, window: 100 }, { margin: minute });
    const release = await soon(limiter.acquire());
    const next = pass(limiter);
    await delay(200);
    const releasedAt = now();
    release();
    assertWaited(releasedAt, 100, await next);
  });

  test('a token that is never released refills after the margin', async ({ bucket }) => {
    const limiter = bucket({ limit: 1, window: 100 }, { margin: 150 });
    const askedAt = now();
    await soon(limiter.acquire());
    assertWaited(askedAt, 250, await pass(limiter));
  });

  for (const margin of [minute, 0]) {
    test(`a token bucket refunds an aborted call, at margin ${margin}`, async ({ bucket }) => {
      const limiter = bucket({ ...hourly, burst: 3 }, { margin });
      await pass(limiter);
      const controller = new AbortController();
      const outcome = rejection(limiter.acquire({ signal: controller.signal }));
      controller.abort();
      await outcome;
      await pass(limiter, { cost: 2 });
      await assertBlocked(limiter);
    });
  }

  sharedTest('gives two token buckets one burst', async ({ bucket }) => {
    const [one, other] = [0, 1].map(() => bucket({ ...hourly, burst: 6 }));
    await Promise.all([passAll(3, one), passAll(3, other)]);
    await Promise.all([assertBlocked(one), assertBlocked(other)]);
  });

  sharedTest('makes a token bucket and a window count each other', async ({ bucket, sliding }) => {
    const tokens = bucket({ ...hourly, burst: 4 });
    const window = sliding({ limit: 4, window: minute });
    await passAll(2, window);
    await passAll(2, tokens);
    await Promise.all([assertBlocked(tokens), assertBlocked(window)]);
  });

  const kinds = {
    slidingWindow: ({ sliding }, options) => sliding({ limit: 100, window: 100 }, options),
    tokenBucket: ({ bucket }, options) => bucket({ limit: 100, window: 100 }, options),
    adaptiveLimit: ({ adaptive }, options) => adaptive(options),
  };
  for (const [kind, create] of Object.entries(kinds)) {
    test(`${kind} pauses for as long as a 429 asks, then resumes`, async (make) => {
      const limiter = create(make);
      const refusedAt = await send(limiter, { pause: 250 });
      assertWaited(refusedAt, 250, await send(limiter));
    });

    test(`${kind} pauses one key only, and refuses a call that cannot wait`, async (make) => {
      const limiter = create(make, { key: ({ url }) => url });
      await send(limiter, { pause: minute, path: 'a' });
      await assertPaused(limiter, { path: 'a' });
      await send(limiter, { path: 'b' });
    });

    sharedTest(`${kind} shares a pause with another limiter`, async (make) => {
      const [one, other] = [create(make), create(make)];
      await send(one, { pause: minute });
      // Nothing tells when the pause has been stored, so a call may yet slip through.
      const giveUpAt = now() + patience;
      while (now() < giveUpAt && !(await rejection(send(other, { maxRetryAfter: 1000 })))) {
        await delay(10);
      }
      await assertPaused(other);
    });
  }

  test('never shortens a pause', async ({ sliding }) => {
    const limiter = sliding({ limit: 10, window: 100 });
    const before = () => send(limiter, { pause: minute });
    await send(limiter, { pause: 20, before });
    await delay(50);
    await assertPaused(limiter);
  });

  test('keeps the window through a pause', async ({ sliding }) => {
    const limiter = sliding({ limit: 2, window: minute });
    await send(limiter, { pause: 50 });
    await send(limiter);
    await assertBlocked(limiter);
  });

  sharedTest('gives two limiters one allowance', async ({ sliding }) => {
    const [one, other] = [0, 1].map(() => sliding({ limit: 6, window: minute }));
    await Promise.all([passAll(3, one), passAll(3, other)]);
    await Promise.all([assertBlocked(one), assertBlocked(other)]);
  });

  sharedTest('lets a waiter in after another limiter releases', async ({ sliding }) => {
    const [one, other] = [0, 1].map(() => sliding({ limit: 1, window: 100 }, { margin: minute }));
    const release = await soon(one.acquire());
    const next = pass(other);
    await delay(150);
    const releasedAt = now();
    release();
    assertWaited(releasedAt, 100, await next);
  });

  sharedTest('keeps a long window that a limiter with a short one shares', async ({ sliding }) => {
    const long = sliding({ limit: 2, window: minute });
    const short = sliding({ limit: 10, window: 30 }, { margin: 0 });
    await passAll(2, long);
    await delay(100);
    await pass(short);
    await delay(100);
    await assertBlocked(long);
  });

  sharedTest('keeps stores of different names apart', async ({ sliding }) => {
    await pass(sliding({ limit: 1, window: minute }));
    await pass(fresh().sliding({ limit: 1, window: minute }));
  });

  test('never holds more than the limit in any window', async () => {
    const between = (min, max) => fc.integer({ min, max });
    const rate = fc.record({ limit: between(2, 5), window: between(20, 70) });
    const call = fc.record({
      cost: fc.constantFrom(1, 1, 2, 0.5, 0.7),
      after: between(0, 60),
      hold: between(0, 25),
      abortAfter: fc.option(between(0, 30), { freq: 2 }),
      limiter: between(0, 2),
    });
    const scenario = fc.record({
      rates: fc.array(rate, { minLength: 1, maxLength: 2 }),
      margin: fc.constantFrom(minute, minute, 15, 0),
      plans: fc.array(call, { minLength: 8, maxLength: 14 }),
    });

    async function check({ rates, margin, plans }) {
      const { sliding } = fresh();
      const limiters = Array.from({ length: openStore ? 3 : 1 }, () => sliding(rates, { margin }));
      const calls = [];
      const play = async ({ cost, after, hold, abortAfter, limiter }) => {
        await delay(after);
        const signal = abortAfter === null ? undefined : AbortSignal.timeout(abortAfter);
        const askedAt = now();
        try {
          const release = await limiters[limiter % limiters.length].acquire({ cost, signal });
          const granted = now();
          if (hold) await delay(hold);
          calls.push({ cost, granted, earliestStart: Math.min(now(), askedAt + margin) });
          release();
        } catch (error) {
          if (error !== signal?.reason) throw error;
        }
      };
      await soon(Promise.all(plans.map(play)), 'a scenario');
      for (const one of rates) assertWithinLimit(calls, one);
    }

    // On real time a failure may not repeat, so shrinking would mislead.
    await fc.assert(fc.asyncProperty(scenario, check), {
      seed: 7,
      numRuns: 15,
      endOnFailure: true,
    });
  });

  return cases;
}
