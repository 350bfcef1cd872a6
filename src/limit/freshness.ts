import { readDate } from '../headers/values.js';
import type { OutgoingRequest } from '../retry/failure.js';
import { now } from '../time/clock.js';
import { expiringMap } from '../time/expiring-map.js';

// A bucket's history is kept this long after a cacheable response, and after any other.
const cacheableMemory = 3_600_000;
const otherMemory = 60_000;
// It remembers this many of the responses that have paused it.
const mostPauses = 100;

/** It goes by headers that are readable across origins, which `Date` and `Age` are not. */
function mayBeCached(request: OutgoingRequest, { ok, headers }: Response): boolean {
  const control = headers.get('cache-control') ?? '';
  const mode = request.cache ?? '';
  if (!ok || !/^(GET|HEAD)$/.test(request.method) || /no-|reload/.test(mode)) return false;
  if (/force|only/.test(mode)) return true;
  if (/no-store|no-cache|max-age=0/i.test(control)) return false;
  return /max-age/i.test(control) || headers.has('expires') || headers.has('last-modified');
}

/**
 * Tells whether a response's quota headers are news. A browser serves them from its cache with no
 * `Age`, so a cacheable success counts only if it is no older than the last, and pauses only once.
 */
export function freshness(): (
  key: string,
  request: OutgoingRequest,
  response: Response,
  pauses: boolean,
) => boolean {
  const histories = expiringMap(() => ({ date: 0, pauses: [] as string[], expiresAt: 0 }));
  return (key, request, response, pauses) => {
    const cacheable = mayBeCached(request, response);
    const date = readDate(response.headers);
    if (!cacheable && !date) return true;
    const history = histories(key);
    history.expiresAt = Math.max(
      history.expiresAt,
      now() + (cacheable ? cacheableMemory : otherMemory),
    );
    if (cacheable && date < history.date) return false;
    history.date = Math.max(history.date, date || 0);
    if (!cacheable || !pauses) return true;
    const fingerprint = request.url + [...response.headers];
    if (history.pauses.includes(fingerprint)) return false;
    history.pauses = [fingerprint, ...history.pauses.slice(0, mostPauses)];
    return true;
  };
}
