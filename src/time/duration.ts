import { check, checkNumber } from '../options/check.js';

export function checkDuration(name: string, value: unknown): void {
  checkNumber(name, value, 'a number of milliseconds from 0 up');
}

/** A limit on silence may also be unset, or `false` for none. At 0, nothing could ever succeed. */
export function checkTimeout(name: string, value: unknown): void {
  if (value !== undefined && value !== false) checkDuration(name, value);
  check(value !== 0, name, 0, 'above 0, or false for none');
}

/**
 * The first setting that is set (above 0), or `undefined`.
 *
 * @example
 * const timeout = firstPositive(call.timeout, config.timeout, 10_000);
 */
export function firstPositive(...values: (number | null | undefined)[]): number | undefined {
  return values.find((value): value is number => typeof value === 'number' && value > 0);
}

/** A random duration from `a` to `b` milliseconds, in either order. */
export function randomBetween(a: number, b: number): number {
  for (const [name, value] of Object.entries({ a, b })) {
    check(Number.isFinite(value) && value >= 0, name, value, 'a finite duration from 0 up');
  }
  return a + Math.random() * (b - a);
}
