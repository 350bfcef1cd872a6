import * as fc from 'fast-check';
import {
  backoffCursor,
  clamp,
  constantBackoff,
  decorrelatedBackoff,
  equalJitter,
  exponentialBackoff,
  fibonacciBackoff,
  fullJitter,
  linearBackoff,
  mapBackoff,
  polynomialBackoff,
  proportionalJitter,
  scale,
  taperingBackoff,
} from 'steadfetch';
import { expect, test } from 'vitest';
import { seeded } from '../support/fake-time.js';

const first = (count, backoff) => [...Iterator.from(backoff).take(count)];
const plain = { jitter: false };

test.each([
  ['constant', constantBackoff(60_000), [60_000, 60_000]],
  ['linear', linearBackoff(plain), [400, 800, 1200]],
  ['linear, set', linearBackoff({ ...plain, initial: 10, step: 5 }), [10, 15, 20]],
  ['exponential', exponentialBackoff(plain), [400, 800, 1600, 3200, 6400, 12_800, 25_600, 30_000]],
  [
    'exponential, set',
    exponentialBackoff({ ...plain, initial: 1, factor: 3, offset: 10 }),
    [11, 13, 19],
  ],
  ['fibonacci', fibonacciBackoff(plain), [400, 400, 800, 1200, 2000, 3200, 5000, 5000]],
  ['polynomial', polynomialBackoff({ ...plain, coefficients: [100, 10, 2] }), [100, 112, 128, 148]],
  ['polynomial below 0', polynomialBackoff({ ...plain, coefficients: [5, -4] }), [5, 1, 0]],
  [
    'decorrelated, highest',
    decorrelatedBackoff({ random: () => 1, max: 9000 }),
    [1200, 3600, 9000],
  ],
  ['decorrelated, lowest', decorrelatedBackoff({ random: () => 0 }), [400, 400, 400]],
  [
    'tapering',
    taperingBackoff({ fastest: 10, slowest: 130 }),
    [10, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100, 110, 120, 130, 130],
  ],
  ['equal jitter by default', exponentialBackoff({ random: () => 0.5 }), [300, 600, 1200]],
  [
    'max before jitter, min after',
    exponentialBackoff({ max: 1000, min: 250, random: () => 0 }),
    [250, 400, 500, 500],
  ],
  ['a chosen jitter', constantBackoff(100, { jitter: fullJitter, random: () => 0.25 }), [25]],
  ['mapped', mapBackoff([100, 500, 2000], scale(2), clamp(300, 3000)), [300, 1000, 3000]],
])('%s gives its delays, afresh each time', (_, backoff, delays) => {
  expect(first(delays.length, backoff)).toEqual(delays);
  expect(first(delays.length, backoff)).toEqual(delays);
});

test('jitters span their ranges', () => {
  const range = (jitter) => [jitter(100, () => 0), jitter(100, () => 1)];
  expect(
    [fullJitter, equalJitter, proportionalJitter(0.2), proportionalJitter(-0.3)].map(range),
  ).toEqual([
    [0, 100],
    [50, 100],
    [100, 120],
    [100, 70],
  ]);
});

test('every strategy stays within its bounds, however far it goes', () => {
  const strategy = fc.constantFrom(
    linearBackoff,
    exponentialBackoff,
    fibonacciBackoff,
    decorrelatedBackoff,
  );
  fc.assert(
    fc.property(strategy, fc.nat(5000), fc.nat(100), fc.nat(), (make, initial, min, seed) => {
      const delays = first(1600, make({ initial, min, max: 7000, random: seeded(seed) }));
      return delays.length === 1600 && delays.every((delay) => delay >= min && delay <= 7000);
    }),
    { seed: 1, numRuns: 60 },
  );
});

test('a cursor steps, ends and resets', () => {
  const cursor = backoffCursor([1, 2]);
  expect([cursor.next(), cursor.next(), cursor.next()]).toEqual([1, 2, undefined]);
  cursor.reset();
  expect(cursor.next()).toBe(1);
});

test.each([
  [() => backoffCursor([1].values()), TypeError, /not an iterator/],
  [() => mapBackoff(exponentialBackoff), TypeError, /called strategy.*got function/],
  [() => backoffCursor('100'), TypeError, /got "100"/],
  [() => backoffCursor([1, -1]), RangeError, /got -1/],
  [() => backoffCursor(new Set([NaN])).next(), TypeError, /got NaN/],
  [() => exponentialBackoff({ initial: '5' }), TypeError, /`initial`/],
  [() => exponentialBackoff({ intial: 5 }), TypeError, /no option `intial`/],
  [() => exponentialBackoff({ jitter: true }), TypeError, /`jitter`/],
  [() => exponentialBackoff(500), RangeError, /`options` must be an object; got 500/],
  [() => linearBackoff({ max: -1 }), RangeError, /`max`/],
  [() => constantBackoff(), TypeError, /`delay`/],
  [() => polynomialBackoff({ coefficients: [] }), TypeError, /`coefficients`/],
  [() => taperingBackoff({ fastest: 9, slowest: 1 }), RangeError, /`slowest`/],
  [() => taperingBackoff(), TypeError, /`fastest`/],
  [() => proportionalJitter(-2), RangeError, /`p`/],
  [() => clamp(5, 1), RangeError, /`max`/],
])('refuses %s', (make, kind, message) => {
  expect(make).toThrow(kind);
  expect(make).toThrow(message);
});
