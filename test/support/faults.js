import { text } from 'node:stream/consumers';
import { listen } from './server.js';

export const value = { answer: 42, padding: 'x'.repeat(200) };
const json = JSON.stringify(value);
const head = { 'content-type': 'application/json', 'content-length': json.length };

const ok = (response) => response.writeHead(200, head).end(json);
const status =
  (code, headers = {}) =>
  (response) =>
    response
      .writeHead(code, {
        'content-type': 'application/json',
        ...(typeof headers === 'function' ? headers() : headers),
      })
      .end('{"error":"no"}');
const reset = (response) => response.socket.resetAndDestroy();
const silence = () => {};
const half = (then) => (response) => {
  response.writeHead(200, head).write(json.slice(0, 100));
  setTimeout(() => response.socket && then(response), 50);
};
const trickle = (response) => {
  response.writeHead(200, head);
  const chunks = json.match(new RegExp(`.{1,${Math.ceil(json.length / 11)}}`, 'g'));
  const timer = setInterval(() => {
    response.write(chunks.shift());
    if (!chunks.length) response.end();
  }, 120);
  response.on('close', () => clearInterval(timer)).on('finish', () => clearInterval(timer));
};
const slowClock = () => {
  const date = Date.now() - 300_000;
  return { date: new Date(date).toUTCString(), 'retry-after': new Date(date + 2000).toUTCString() };
};
const spentQuota = () => ({
  date: new Date().toUTCString(),
  'x-ratelimit-remaining': '0',
  'x-ratelimit-reset': `${Math.floor(Date.now() / 1000) + 2}`,
});
const post = { method: 'POST', body: '{"amount":5}' };

/**
 * Each fault and its right result, with 3 retries and a 500 ms timeout. The server gives `answers`
 * in turn and repeats the last. `error` is the name of the rejection, else the result is `value`.
 * `gap` bounds the time between the first two requests, and `took` that of the call.
 */
export const faults = [
  { name: '503, 503, 200', answers: [status(503), status(503), ok], requests: 3 },
  { name: 'one reset', answers: [reset, ok], requests: 2 },
  { name: 'one silence', answers: [silence, ok], requests: 2 },
  { name: 'half the body, then a reset', answers: [half(reset), ok], requests: 2 },
  { name: 'half the body, then a stall', answers: [half(silence), ok], requests: 2 },
  { name: 'a slow but steady body', answers: [trickle], requests: 1 },
  {
    name: '429 with Retry-After',
    answers: [status(429, { 'retry-after': '1' }), ok],
    requests: 2,
    gap: [1000, 3000],
  },
  {
    name: '429 with retry-after-ms',
    answers: [status(429, { 'retry-after-ms': '900' }), ok],
    requests: 2,
    gap: [900, 3000],
  },
  {
    name: '429 with RateLimit',
    answers: [status(429, { ratelimit: '"default";r=0;t=1' }), ok],
    requests: 2,
    gap: [1000, 3000],
  },
  {
    name: '503 with a date from a slow clock',
    answers: [status(503, slowClock), ok],
    requests: 2,
    gap: [2000, 4000],
  },
  {
    name: '403 with a spent quota',
    answers: [status(403, spentQuota), ok],
    requests: 2,
    gap: [1000, 4000],
  },
  {
    name: '429 with an hour to wait',
    answers: [status(429, { 'retry-after': '3600' })],
    error: 'HTTPError',
    status: 429,
    requests: 1,
    took: [0, 2000],
  },
  {
    name: '500 to a POST',
    options: post,
    answers: [status(500), ok],
    error: 'HTTPError',
    status: 500,
    requests: 1,
  },
  {
    name: 'a reset to a POST',
    options: post,
    answers: [reset, ok],
    error: 'NetworkError',
    requests: 1,
  },
  { name: '429 to a POST', options: post, answers: [status(429), ok], requests: 2 },
  {
    name: '503 to a POST with a key',
    options: { ...post, headers: { 'Idempotency-Key': 'k1' } },
    answers: [status(503), ok],
    requests: 2,
  },
  {
    name: 'an abort during the wait',
    abortAfter: 700,
    answers: [status(503, { 'retry-after': '5' })],
    error: 'CallerLeft',
    requests: 1,
    took: [690, 3000],
  },
  { name: '404', answers: [status(404)], error: 'HTTPError', status: 404, requests: 1 },
  { name: 'always 503', answers: [status(503)], error: 'HTTPError', status: 503, requests: 4 },
  {
    name: 'silence until totalTimeout',
    options: { totalTimeout: 1000 },
    // The default's shortest delays. Its longest would leave the second request only 100 ms.
    backoff: [200, 400, 800],
    answers: [silence],
    error: 'TimeoutError',
    requests: 2,
    took: [990, 3000],
  },
];

/**
 * A server that plays faults. `play(fault)` gives a fresh URL and the log of its requests. With
 * `expose: false`, CORS hides the wait headers from a page.
 */
export async function faultServer() {
  const plays = [];
  const server = await listen(async (request, response) => {
    const play = plays[request.url.slice(1)];
    response.setHeader('access-control-allow-origin', '*');
    response.setHeader('access-control-allow-headers', '*');
    response.setHeader('cache-control', 'no-store');
    // A browser resends by itself on a reused connection that is reset, which would blur the count.
    response.setHeader('connection', 'close');
    if (!play || request.method === 'OPTIONS') return response.writeHead(play ? 204 : 404).end();
    if (play.expose) response.setHeader('access-control-expose-headers', '*');
    const entry = { at: performance.now() };
    const turn = Math.min(play.log.push(entry), play.answers.length) - 1;
    entry.body = await text(request).catch(() => undefined);
    play.answers[turn](response);
  });
  return {
    ...server,
    play({ answers }, { expose = true } = {}) {
      const log = [];
      return { url: `${server.url}/${plays.push({ answers, expose, log }) - 1}`, log };
    },
  };
}

/** Makes the call and tells how it ended. It is self-contained, so a browser can be sent its text. */
export async function callThrough({ createClient }, url, { options, abortAfter, backoff }) {
  const controller = new AbortController();
  const reason = Object.assign(new Error('The caller left'), { name: 'CallerLeft' });
  const start = performance.now();
  if (abortAfter) setTimeout(() => controller.abort(reason), abortAfter);
  let fetches = 0;
  const counted = (...args) => {
    fetches++;
    return fetch(...args);
  };
  const client = createClient({ retry: { retries: 3, backoff }, timeout: 500, fetch: counted });
  const outcome = await client(url, { ...options, signal: controller.signal })
    .json()
    .then(
      (value) => ({ value }),
      (error) => ({ error: error.name, status: error.response?.status, data: error.data }),
    );
  return { ...outcome, fetches, took: performance.now() - start };
}

/** Asserts the right result, with Vitest's or Playwright's `expect`. */
export function expectRightResult(expect, fault, { fetches, took, ...outcome }, log) {
  const data = fault.status && { error: 'no' };
  expect(outcome).toEqual(
    fault.error ? { error: fault.error, status: fault.status, data } : { value },
  );
  expect(fetches).toBe(fault.requests);
  for (const { body } of log) expect(body).toBe(fault.options?.body ?? '');
  const within = (time, [least, most]) => {
    expect(time).toBeGreaterThanOrEqual(least);
    expect(time).toBeLessThan(most);
  };
  if (fault.gap) within(log[1].at - log[0].at, fault.gap);
  if (fault.took) within(took, fault.took);
}
