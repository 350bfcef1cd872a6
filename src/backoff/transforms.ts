import { check, checkFunction, checkNumber } from '../options/check.js';
import { checkDuration } from '../time/duration.js';
import { type Backoff, checkBackoff } from './backoff.js';

/** Changes one delay. `random` gives a number from 0 to 1, and defaults to `Math.random`. */
export type DelayTransform = (delay: number, random?: () => number) => number;

/**
 * A random delay from 0 to `delay`.
 *
 * @example
 * exponentialBackoff({ jitter: fullJitter });
 */
export const fullJitter: DelayTransform = (delay, random = Math.random) => delay * random();

/**
 * A random delay from half of `delay` to all of it.
 *
 * @example
 * mapBackoff([100, 500, 2000], equalJitter);
 */
export const equalJitter: DelayTransform = (delay, random = Math.random) =>
  (delay * (1 + random())) / 2;

/**
 * A random delay from `d` to `d + p·d`. `p` may be negative, down to -1.
 *
 * @example
 * constantBackoff(1000, { jitter: proportionalJitter(0.2) }); // 1,000 to 1,200 ms
 */
export function proportionalJitter(p: number): DelayTransform {
  check(Number.isFinite(p) && p >= -1, 'p', p, 'a finite number from -1 up');
  return (delay, random = Math.random) => delay + p * delay * random();
}

/**
 * Multiplies each delay by `k`.
 *
 * @example
 * mapBackoff([1, 5, 20], scale(1000)); // seconds to milliseconds
 */
export function scale(k: number): DelayTransform {
  checkNumber('k', k);
  return (delay) => delay * k;
}

/**
 * Keeps each delay from `min` to `max`.
 *
 * @example
 * mapBackoff([100, 500, 2000], clamp(200, 1000)); // 200, 500, 1000
 */
export function clamp(min: number, max: number): DelayTransform {
  checkDuration('min', min);
  checkDuration('max', max);
  check(max >= min, 'max', max, `at least \`min\` (${min})`);
  return (delay) => Math.min(Math.max(delay, min), max);
}

/**
 * A new backoff, with each delay passed through the transforms in order.
 *
 * @example
 * mapBackoff([100, 500, 2000], scale(2), fullJitter);
 */
export function mapBackoff(backoff: Backoff, ...transforms: DelayTransform[]): Backoff {
  checkBackoff('backoff', backoff);
  for (const transform of transforms) checkFunction('transform', transform);
  return {
    *[Symbol.iterator]() {
      for (const delay of backoff) {
        yield transforms.reduce((value, transform) => transform(value), delay);
      }
    },
  };
}
