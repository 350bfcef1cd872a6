import * as fc from 'fast-check';
import { parseRetryAfter, waitHint } from 'steadfetch';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { epoch } from '../support/fake-time.js';
// Model-written cases; `basis` says what each value rests on.
import cases from './wait-hints.json';

const hint = (headers, status = 429) => waitHint(new Response(null, { status, headers }), epoch);

describe.each([
  ['UTC', 0],
  ['America/Los_Angeles', 480],
  ['Asia/Kolkata', -330],
  ['Pacific/Kiritimati', -840],
])('in %s', (zone, offset) => {
  beforeEach(() => {
    vi.stubEnv('TZ', zone);
    expect(new Date(epoch).getTimezoneOffset()).toBe(offset);
  });

  test.each(cases)('$name', ({ status, headers, now, waitMs }) => {
    const response = new Response(null, { status, headers });
    expect(waitHint(response, Date.parse(now))).toBe(waitMs ?? undefined);
  });

  test.each([
    ['Thu Jan 15 12:00:30 2026', 30_000],
    ['Sun Feb  1 12:00:00 2026', 17 * 86_400_000],
    ['Thursday, 15-Jan-26 12:00:30 GMT', 30_000],
    ['Thu, 15 Jan 2026 12:00:30 UTC', 30_000],
    ['Wednesday, 15-Jan-76 12:00:00 GMT', Date.UTC(2076, 0, 15, 12) - epoch],
    ['Saturday, 15-Jan-77 12:00:00 GMT', 0],
    ['2026-01-15T13:00:30.5+01:00', 30_500],
    ['2026-01-15t12:00:30', 30_000],
    ['5, Thu, 15 Jan 2026 12:00:30 GMT, 10', 30_000],
    [`${epoch / 1000 + 7}`, 7000],
    [`${epoch + 7}`, 7],
    [' 0 ', 0],
  ])('Retry-After: %s', (value, wait) => {
    expect(parseRetryAfter(value, new Date(epoch))).toBe(wait);
  });
});

test.each([
  '-1',
  '+1',
  '0x10',
  'Infinity',
  '1 s',
  '9'.repeat(400),
  'Sat, 31 Feb 2026 12:00:00 GMT',
  'Thu, 15 Anf 2026 12:00:00 GMT',
  'Thu, 15 Jan 2026 25:00:00 GMT',
  'Thu, 15 Jan 2026 12:00:30 EST',
  null,
  undefined,
])('Retry-After %s is unusable', (value) => {
  expect(parseRetryAfter(value, epoch)).toBeUndefined();
});

test.each([
  [{ ratelimit: '"a";r=0;t=5, "b";r=3;t=90, "c";r=0;t=9' }, 9000],
  [{ ratelimit: '"x;r=0;t=99, \\"y";r=0;t=2' }, 2000],
  [{ ratelimit: '"20-in-1sec"; r=0; t=1' }, 1000],
  [{ ratelimit: 'day;r=0;t=3' }, 3000],
  [{ ratelimit: '"a";r=0;t=5', 'x-ratelimit-reset': '50' }, 5000],
  [{ ratelimit: '"a";t=5' }, 5000],
  [{ 'x-ratelimit-reset': `${epoch + 1500}` }, 1500],
  [{ 'x-ratelimit-reset-tokens': '1h2m3.5s' }, 3_723_500],
  [{ 'x-ratelimit-reset-after': 'soon', 'x-ratelimit-reset': '4' }, 4000],
  [{ 'x-ratelimit-reset': '4', 'x-ratelimit-remaining': '2' }, undefined],
  [
    {
      'anthropic-ratelimit-input-tokens-remaining': '0',
      'anthropic-ratelimit-input-tokens-reset': '2026-01-15T12:00:45Z',
    },
    45_000,
  ],
  [
    { date: new Date(epoch - 60_000).toUTCString(), 'x-ratelimit-reset': `${epoch / 1000}` },
    60_000,
  ],
  [{ 'x-ratelimit-retry-after': `${epoch / 1000 + 3}` }, 3000],
  [{ 'x-ratelimit-retry-after': `${epoch / 1000}`, 'x-ratelimit-remaining': '4' }, undefined],
  [
    {
      'x-ratelimit-limit-requests': '30',
      'x-ratelimit-remaining-requests': '0',
      'x-ratelimit-reset-requests': '1m0s',
    },
    2000,
  ],
  [{ 'retry-after-ms': '-5', 'retry-after': '2' }, 2000],
  [{ age: '5', 'retry-after': '2' }, 2000],
  [{ age: '0', 'ratelimit-reset': '2' }, 2000],
  [{ 'retry-after': `1,${' '.repeat(8192)}2` }, undefined],
])('a 429 with %j', (headers, wait) => {
  expect(hint(headers)).toBe(wait);
});

test('a reset with no count is a wait only on a 429', () => {
  expect(hint({ 'x-ratelimit-reset': '4' }, 503)).toBeUndefined();
});

test('any header gives a finite wait from 0 up, or none', () => {
  const piece = fc.constantFrom(
    ...'0 1 9 . , ; = " \\ r t ms h - : e T Z GMT Jan Thu reset remaining'.split(' '),
    ' ',
  );
  const name = fc.constantFrom(
    'retry-after',
    'retry-after-ms',
    'ratelimit',
    'date',
    'age',
    'ratelimit-reset',
    'x-ratelimit-remaining',
    'x-ratelimit-reset-x',
  );
  const value = fc.oneof(fc.string({ unit: piece, maxLength: 40 }), fc.string());
  fc.assert(
    fc.property(fc.dictionary(name, value), (headers) => {
      const wait = hint(headers);
      return wait === undefined || (wait >= 0 && wait < Infinity);
    }),
    { seed: 1, numRuns: 2000 },
  );
});

test('any date comes back from its HTTP form', () => {
  fc.assert(
    fc.property(fc.nat(2e9), (seconds) => {
      const date = new Date(epoch + seconds * 1000);
      return [date.toUTCString(), date.toISOString()].every(
        (text) => parseRetryAfter(text, epoch) === seconds * 1000,
      );
    }),
    { seed: 1 },
  );
});
