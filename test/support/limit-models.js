import { createFetch } from 'steadfetch';
import { clock, delay, finish, seeded } from './fake-time.js';

// Models of the limiters that servers run. A rule is called when a request arrives, and gives
// `ok`, the response's `headers`, and perhaps a `done` to call when the response leaves.

/** nginx's `limit_req` with `nodelay`: a refused request is not counted. */
export function leakyBucket(perSecond, burst = 0) {
  let [excess, last] = [0, -Infinity];
  return () => {
    const next = Math.max(0, excess - ((clock() - last) * perSecond) / 1000 + 1);
    if (next > burst + 1e-9) return { ok: false };
    [excess, last] = [next, clock()];
    return { ok: true };
  };
}

/** nginx's `limit_conn`. */
export function connections(most) {
  let open = 0;
  return () => (open < most ? { ok: ++open, done: () => open-- } : { ok: false });
}

/** HAProxy's `http_req_rate`: this period, and a fading share of the last. Refusals count too. */
export function fadingCounter(limit, period) {
  let [start, current, previous] = [undefined, 0, 0];
  return () => {
    start ??= clock();
    for (; clock() - start >= period; start += period) [previous, current] = [current, 0];
    return { ok: Math.floor(++current + previous * (1 - (clock() - start) / period)) <= limit };
  };
}

/** A window that starts at its first request, as in express-rate-limit, or else on the clock. */
export function fixedWindow(limit, window, describe = () => ({}), isAligned = false) {
  let [used, resetAt] = [0, 0];
  return () => {
    if (Date.now() >= resetAt) {
      [used, resetAt] = [0, Date.now() + window - (isAligned ? Date.now() % window : 0)];
    }
    const ok = ++used <= limit;
    return { ok, headers: describe(Math.max(0, limit - used), resetAt - Date.now(), limit, ok) };
  };
}

/** An exact log, whose reset frees only the oldest slot. */
export function slidingLog(limit, window, describe = () => ({})) {
  const log = [];
  return () => {
    while (log[0] <= clock() - window) log.shift();
    const ok = log.length < limit && log.push(clock());
    return { ok, headers: describe(limit - log.length, log[0] + window - clock(), limit, ok) };
  };
}

/** A quota that comes back evenly, and whose reset is when it is full again. */
export function refilling(limit, window, describe = () => ({}), level = limit) {
  let last = clock();
  return (cost = 1) => {
    level = Math.min(limit, level + ((clock() - last) * limit) / window);
    last = clock();
    const ok = level >= cost - 1e-9;
    if (ok) level = Math.max(0, level - cost);
    return {
      ok,
      headers: describe(Math.floor(level), ((limit - level) * window) / limit, limit, ok),
    };
  };
}

/** Refuses a share of all requests, whatever their rate. */
export function flaky(share, seed = 1) {
  const random = seeded(seed * 7919);
  return () => ({ ok: random() >= share });
}

const seconds = (ms) => Math.ceil(ms / 1000);
const date = () => new Date().toUTCString();

/** Ways to describe a quota, each a function of what is left, the time to the reset and the limit. */
export const dialects = {
  draft: (left, ms, limit) => ({
    ratelimit: `"a";r=${left};t=${seconds(ms)}`,
    'ratelimit-policy': `"a";q=${limit}`,
  }),
  epoch: (left, ms, limit) => ({
    date: date(),
    'x-ratelimit-limit': limit,
    'x-ratelimit-remaining': left,
    'x-ratelimit-reset': seconds(Date.now() + ms),
  }),
  openai: (left, ms, limit, _, unit = 'requests') => ({
    [`x-ratelimit-limit-${unit}`]: limit,
    [`x-ratelimit-remaining-${unit}`]: left,
    [`x-ratelimit-reset-${unit}`]: `${Math.ceil(ms)}ms`,
  }),
  anthropic: (left, ms, limit, _, unit = 'requests') => ({
    date: date(),
    [`anthropic-ratelimit-${unit}-limit`]: limit,
    [`anthropic-ratelimit-${unit}-remaining`]: left,
    [`anthropic-ratelimit-${unit}-reset`]: new Date(Date.now() + ms)
      .toISOString()
      .replace(/\.\d+/, ''),
  }),
};

/** A stand-in for fetch that applies a rule halfway through each round trip, and counts refusals. */
export function modelServer(rule, { status = 429, trip = 10, work = 0, seed = 1, hint } = {}) {
  const random = seeded(seed);
  const leg = () => delay(Math.round((trip / 2) * (0.8 + 0.4 * random())));
  const fetch = async () => {
    await leg();
    const { ok, headers, done } = rule();
    if (ok) await delay(Math.round(work * (0.5 + random())));
    else fetch.refusals++;
    done?.();
    await leg();
    return new Response(null, {
      status: ok ? 200 : status,
      headers: { ...headers, ...(!ok && hint) },
    });
  };
  return Object.assign(fetch, { refusals: 0 });
}

/** Makes `count` calls at once to a model server, with the default retries. */
export async function rush(fetch, rateLimit, count = 120) {
  const send = createFetch({ fetch, rateLimit });
  const start = clock();
  const call = () => send('http://127.0.0.1:9/').catch(() => ({ ok: false }));
  const { value, at } = await finish(Promise.all(Array.from({ length: count }, call)));
  return {
    failed: value.filter(({ ok }) => !ok).length,
    refusals: fetch.refusals,
    took: at - start,
  };
}
