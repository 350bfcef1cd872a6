import { wallClock } from '../time/clock.js';
import { readQuotas } from './quota.js';
import {
  bounded,
  longest,
  parseNumber,
  parseTime,
  readDate,
  readHeader,
  splitList,
} from './values.js';

/**
 * The wait that one `Retry-After` value asks for, in milliseconds, or `undefined` if it is
 * unusable. It reads seconds, an epoch, the three HTTP date forms and ISO 8601.
 *
 * @param now What an absolute time is measured from. Defaults to the current time.
 */
export function parseRetryAfter(
  value: string | null | undefined,
  now: number | Date = wallClock(),
): number | undefined {
  return longest(splitList(bounded(value)).map((member) => parseTime(member, +now)));
}

/**
 * How long the server asks us to wait, in milliseconds, or `undefined`. It reads `Retry-After`,
 * its millisecond variants and the rate-limit headers. It is uncapped and has no jitter.
 *
 * @param now Used where the response's `Date` is unreadable. Defaults to the current time.
 */
export function waitHint(
  { headers, status }: Pick<Response, 'headers' | 'status'>,
  now: number | Date = wallClock(),
): number | undefined {
  // The user's clock may be wrong, so absolute times are measured on the server's.
  const serverNow = readDate(headers, +now) || +now;
  let hint: number | undefined;
  for (const name of ['retry-after-ms', 'x-ms-retry-after-ms', 'x-amz-retry-after']) {
    hint ??= longest(splitList(readHeader(headers, name)).map(parseNumber));
  }
  return (
    hint ??
    parseRetryAfter(headers.get('retry-after'), serverNow) ??
    quotaWait(headers, status, serverNow)
  );
}

/** The time until the last spent quota is restored. On a 429, one with no count is spent too. */
export function quotaWait(headers: Headers, status: number, now: number): number | undefined {
  let wait: number | undefined;
  for (const group of readQuotas(headers, now)) {
    const spent = group.filter(({ remaining }) => (status === 429 ? !remaining : remaining === 0));
    wait ??= longest(spent.map(({ reset }) => reset));
  }
  return wait;
}
