import { check } from '../options/check.js';
import { checkDuration } from '../time/duration.js';

/**
 * A sequence of delays in milliseconds. Each iteration starts afresh, and its end ends the
 * retries, so `[100, 500, 2000]` is a backoff.
 */
export type Backoff = Iterable<number>;

export function checkBackoff(name: string, value: unknown): asserts value is Backoff {
  const backoff = value as Partial<Backoff & Iterator<number>> | undefined;
  // An iterator can be read only once, so one call would use up the delays of the next.
  const ok = typeof value === 'object' && backoff?.[Symbol.iterator] && !backoff.next;
  check(
    ok,
    name,
    value,
    'an array or a called strategy like exponentialBackoff(), not an iterator',
  );
  if (Array.isArray(value)) for (const delay of value) checkDuration(name, delay);
}

/** A position in a backoff. */
export interface BackoffCursor {
  /** The next delay, or `undefined` at the end. */
  next(): number | undefined;
  /** Starts again from the first delay. */
  reset(): void;
}

/** The next delay of a sequence, checked, since a custom backoff can yield anything. */
export function nextDelay(delays: Iterator<number>): number | undefined {
  const { done, value } = delays.next();
  if (done) return undefined;
  checkDuration('backoff', value);
  return value;
}

/**
 * Steps through a backoff by hand, for reconnect loops.
 *
 * @example
 * const delays = backoffCursor(exponentialBackoff());
 * socket.onmessage = () => delays.reset();
 * socket.onclose = () => setTimeout(connect, delays.next());
 */
export function backoffCursor(backoff: Backoff): BackoffCursor {
  checkBackoff('backoff', backoff);
  let delays: Iterator<number> | undefined;
  return {
    next() {
      delays ??= backoff[Symbol.iterator]();
      return nextDelay(delays);
    },
    reset() {
      delays = undefined;
    },
  };
}
