import { sleep } from 'steadfetch';
import { breakingAfter, cutShort, ok, tooMany, unavailable } from './replies.ts';

/** A request, as a fault sees it. */
export interface Hit {
  id: number;
  /** Milliseconds since the run began. */
  time: number;
  /** From 0 to 1, fixed by the seed, the item and the number of requests for it so far. */
  luck: number;
  headers: Headers;
}

/** The fixed window of a quota. `arrived` includes the requests that were refused. */
export interface QuotaWindow {
  endsAt: number;
  arrived: number;
}

/** How one server misbehaves. */
export interface Fault {
  answer(hit: Hit): Response | Promise<Response>;
  window?: QuotaWindow;
}

export const quota = { limit: 8, window: 1000 };
/** nginx's `limit_req` with `rate=8r/s` and `burst=3 nodelay`, which lets four in at once. */
export const bucket = { ...quota, burst: 4 };
export const outage = { from: 900, to: 3400 };

// Rounded first, or a floating-point error could add a second.
const secondsIn = (ms: number): number => Math.max(1, Math.ceil(Math.round(ms) / 1000));

export const flaky = (): Fault => ({
  answer: ({ id, luck }) => (luck < 0.5 ? unavailable() : ok({ id })),
});

export const cutting = (): Fault => ({
  answer: ({ id, luck }) => (luck < 0.4 ? cutShort({ id }) : ok({ id })),
});

/** Serves a file and its ranges, over connections that each carry only part of it. */
export const dropping = (): Fault => ({
  answer({ id, luck, headers }) {
    const file = new TextEncoder().encode(JSON.stringify({ id, text: 'steady '.repeat(10_000) }));
    const start = Number(/^bytes=(\d+)-$/.exec(`${headers.get('Range')}`)?.[1] ?? 0);
    const rest = file.slice(start);
    const carried = Math.floor(file.length * (0.25 + luck / 2));
    const range = `bytes ${start}-${file.length - 1}/${file.length}`;
    return new Response(carried < rest.length ? breakingAfter(carried, rest) : rest, {
      status: start ? 206 : 200,
      statusText: start ? 'Partial Content' : 'OK',
      headers: { ETag: `"item-${id}"`, ...(start && { 'Content-Range': range }) },
    });
  },
});

export const hanging = (): Fault => ({
  // Not for ever, because the browser ends a worker that never answers.
  answer: ({ id, luck }) => (luck < 0.3 ? sleep(30_000).then(unavailable) : ok({ id })),
});

export const down = (): Fault => ({
  answer: ({ id, time }) => (time >= outage.from && time < outage.to ? unavailable() : ok({ id })),
});

/** Tells some callers to come back later, and refuses them again if they come early. */
export function busy(): Fault {
  const dueAt = new Map<number, number>();
  return {
    answer({ id, time, luck }) {
      if (luck < 0.5 && !dueAt.has(id)) dueAt.set(id, time + (luck < 0.25 ? 2000 : 1000));
      const left = (dueAt.get(id) ?? 0) - time;
      return left > 0 ? tooMany(secondsIn(left)) : ok({ id });
    },
  };
}

/** A bucket that refills evenly. Like nginx, it refuses with a 503 and gives no hint. */
export function refilling(): Fault {
  let [used, countedAt] = [0, 0];
  return {
    answer({ id, time }) {
      used = Math.max(0, used - ((time - countedAt) * bucket.limit) / bucket.window);
      countedAt = time;
      if (used + 1 > bucket.burst) return unavailable();
      used++;
      return ok({ id });
    },
  };
}

/** Counts requests in fixed windows, and reports on them in the IETF `RateLimit` headers. */
export function metered(): Fault {
  const window: QuotaWindow = { endsAt: 0, arrived: 0 };
  return {
    window,
    answer({ id, time }) {
      if (time >= window.endsAt) Object.assign(window, { endsAt: time + quota.window, arrived: 0 });
      const remaining = quota.limit - ++window.arrived;
      const reset = secondsIn(window.endsAt - time);
      const headers = {
        RateLimit: `"default";r=${Math.max(remaining, 0)};t=${reset}`,
        'RateLimit-Policy': `"default";q=${quota.limit};w=${quota.window / 1000}`,
      };
      return remaining < 0 ? tooMany(reset, headers) : ok({ id }, headers);
    },
  };
}
