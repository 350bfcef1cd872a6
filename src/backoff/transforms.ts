import { check, checkFunction, checkNumber } from '../options/check.js';
import { checkDuration } from '../time/duration.js';
import { type Backoff, checkBackoff } from './backoff.js';

/** Changes one delay. `random` gives a number from 0 to 1, and defaults to `Math.random`. */
export type DelayTransform = (delay: number, random?: () => number) => number;

/** A random delay from 0 to `delay`. */
export const fullJitter: DelayTransform = (delay, random = Math.random) => delay * random();

/** A random delay from half of `delay` to all of it. */
export const equalJitter: DelayTransform = (delay, random = Math.random) =>
  (delay * (1 + random())) / 2;

/** A random delay from `d` to `d + p·d`. `p` may be negative, down to -1. */
export function proportionalJitter(p: number): DelayTransform {
  check(Number.isFinite(p) && p >= -1, 'p', p, 'a finite number from -1 up');
  return (delay, random = Math.random) => delay + p * delay * random();
}

/** Multiplies each delay by `k`. */
export function scale(k: number): DelayTransform {
  checkNumber('k', k);
  return (delay) => delay * k;
}

/** Keeps each delay from `min` to `max`. */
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
