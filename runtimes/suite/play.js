export const ok = {};
/** What `ok` answers. The accent shows a body that was decoded wrongly. */
export const user = { name: 'Zoë' };
export const unavailable = { status: 503 };
export const reset = { fault: 'reset' };
export const silence = { fault: 'silence' };
/** Long enough for a browser to hand over its first half, which it may hold back to sniff. */
export const longText = Array.from({ length: 4000 }, (_, number) => number).join(' ');

/** Retries that keep the cases short. */
export const retry = [10, 10, 10];

/** Talks to the fault server with the runtime's own fetch. A POST is never cached or memoized. */
export const control = async (url, value = null) =>
  (await fetch(url, { method: 'POST', body: JSON.stringify(value) })).json();

/**
 * Gives `play(...steps)`, which makes a URL that answers with each step in turn and repeats the
 * last. A step has `status`, `headers`, `body` and a `delay`, and may have:
 *
 * - `fault`: 'reset', 'silence', or after half of the body 'broken body' or 'stalled body'
 * - `gap`: the time between the eight parts of a slow body
 * - `token`: the bearer token without which the answer is 401
 * - `ranges`: whether it honours `Range`
 */
export const player =
  (origin) =>
  async (...steps) => {
    const url = await control(`${origin}/new`, steps);
    const requests = () => control(url.replace('/play/', '/log/'));
    return { url, requests, count: async () => (await requests()).length };
  };
