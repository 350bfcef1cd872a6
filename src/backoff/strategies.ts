import { check, checkCallback, checkKeys, checkNumber } from '../options/check.js';
import { checkDuration } from '../time/duration.js';
import type { Backoff } from './backoff.js';
import { type DelayTransform, equalJitter } from './transforms.js';

/** The options that every strategy takes. */
export interface BackoffOptions {
  /** Caps each delay, before jitter. @default 30000 */
  max?: number | undefined;
  /** A floor for each delay, after jitter. @default 0 */
  min?: number | undefined;
  /** Spreads each delay, so that clients do not return together. @default equalJitter */
  jitter?: DelayTransform | false | undefined;
  /** The source of randomness, from 0 to 1. @default Math.random */
  random?: (() => number) | undefined;
}

type Settings<Name extends string> = BackoffOptions & { [Key in Name]?: number | undefined };

const longest = 30_000;
const exact: BackoffOptions = { max: Infinity, jitter: false };

/** `delayAt` gets the delay's index, from 0, and the capped delay before it. */
function sequence(
  delayAt: (n: number, last: number) => number,
  { max = longest, min = 0, jitter = equalJitter, random }: BackoffOptions,
): Backoff {
  return {
    *[Symbol.iterator]() {
      for (let n = 0, delay = 0; ; n++) {
        // `|| 0`, because 0 × Infinity is NaN far down an exponential sequence.
        delay = Math.min(Math.max(delayAt(n, delay) || 0, 0), max);
        yield Math.max(jitter ? jitter(delay, random) : delay, min);
      }
    },
  };
}

function strategy(
  delayAt: (n: number, last: number) => number,
  options: BackoffOptions,
  numbers: Record<string, number> = {},
  defaults: BackoffOptions = {},
): Backoff {
  const { max = defaults.max ?? longest, min = 0, jitter = defaults.jitter, random } = options;
  checkKeys('backoff', options, [...Object.keys(numbers), 'max', 'min', 'jitter', 'random']);
  for (const [name, value] of Object.entries({ ...numbers, max, min })) checkNumber(name, value);
  const isJitter = !jitter || typeof jitter === 'function';
  check(isJitter, 'jitter', jitter, 'a transform like fullJitter, or false');
  checkCallback('random', random);
  return sequence(delayAt, { max, min, jitter, random });
}

/** `exponentialBackoff()`, without the checks that an app on the defaults need not ship. */
export const defaultBackoff = (): Backoff => sequence((n) => 400 * 2 ** n, {});

/** Always `delay`. It has no jitter and no `max` unless you give them. */
export function constantBackoff(delay: number, options: BackoffOptions = {}): Backoff {
  checkDuration('delay', delay);
  return strategy(() => delay, options, {}, exact);
}

/** `initial + step·n`. Defaults: `initial` 400, `step` 400. */
export function linearBackoff(options: Settings<'initial' | 'step'> = {}): Backoff {
  const { initial = 400, step = 400 } = options;
  return strategy((n) => initial + step * n, options, { initial, step });
}

/**
 * `initial·factorⁿ + offset`. Defaults: `initial` 400, `factor` 2, `offset` 0.
 *
 * @example
 * createClient({ retry: exponentialBackoff({ initial: 200, max: 5000 }) });
 */
export function exponentialBackoff(
  options: Settings<'initial' | 'factor' | 'offset'> = {},
): Backoff {
  const { initial = 400, factor = 2, offset = 0 } = options;
  const delayAt = (n: number): number => (initial && initial * factor ** n) + offset;
  return strategy(delayAt, options, { initial, factor, offset });
}

/** `initial` × 1, 1, 2, 3, 5… Defaults: `initial` 400, `max` 5,000. */
export function fibonacciBackoff(options: Settings<'initial'> = {}): Backoff {
  const { initial = 400 } = options;
  const root = Math.sqrt(5);
  const fibonacci = (n: number): number => Math.round(((1 + root) / 2) ** (n + 1) / root);
  return strategy((n) => initial * fibonacci(n), options, { initial }, { max: 5000 });
}

/** `c₀ + c₁n + c₂n² …`, for `coefficients` `[c₀, c₁, c₂, …]`. A result below 0 counts as 0. */
export function polynomialBackoff(
  options: BackoffOptions & { coefficients: readonly number[] },
): Backoff {
  const { coefficients, ...rest } = options ?? {};
  const ok = Array.isArray(coefficients) && coefficients.length > 0;
  check(ok, 'coefficients', coefficients, 'an array with one number or more');
  for (const c of coefficients) check(Number.isFinite(c), 'coefficients', c, 'finite numbers');
  const terms: number[] = [...coefficients];
  return strategy((n) => terms.reduceRight((sum, c) => sum * n + c, 0), rest);
}

/**
 * Random, from `initial` to `factor` × the last delay; it is its own jitter. Defaults: `initial`
 * 400, `factor` 3.
 */
export function decorrelatedBackoff(
  options: Omit<Settings<'initial' | 'factor'>, 'jitter'> = {},
): Backoff {
  const { initial = 400, factor = 3, random } = options;
  const delayAt = (n: number, last: number): number =>
    initial + (random ?? Math.random)() * Math.max(factor * (n ? last : initial) - initial, 0);
  return strategy(delayAt, options, { initial, factor }, { jitter: false });
}

/**
 * Two delays of `fastest`, then twelve even steps up to `slowest`, where it stays. It has no
 * jitter and no `max` unless you give them.
 */
export function taperingBackoff(
  options: BackoffOptions & { fastest: number; slowest: number },
): Backoff {
  const { fastest, slowest } = options ?? {};
  const delayAt = (n: number): number =>
    fastest + (Math.min(Math.max(n - 1, 0), 12) * (slowest - fastest)) / 12;
  const backoff = strategy(delayAt, options ?? {}, { fastest, slowest }, exact);
  check(slowest >= fastest, 'slowest', slowest, `at least \`fastest\` (${fastest})`);
  return backoff;
}
