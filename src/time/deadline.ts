import { checkSignal } from '../options/check.js';
import type { OptionalSignal } from '../platform/abort.js';
import { anySignal } from '../platform/any-signal.js';
import { now } from './clock.js';
import { checkDuration } from './duration.js';
import { TimeoutError } from './timeout-error.js';
import { startTimer, type Timer } from './timer.js';

const endsAt = /* @__PURE__ */ Symbol();
type TimedSignal = AbortSignal & { [endsAt]?: number };

const endOf = (signal: TimedSignal | null | undefined): number => signal?.[endsAt] ?? Infinity;

/**
 * A fresh signal that follows its parents and inherits their nearest deadline. `AbortSignal.any`
 * adds no listener, so it can outlive a call and still cancel the response's body.
 */
export function follow(...parents: OptionalSignal[]): AbortSignal {
  const signal: TimedSignal = anySignal(parents.filter((parent) => !!parent));
  signal[endsAt] = Math.min(...parents.map(endOf));
  return signal;
}

export interface Deadline extends Timer {
  signal: AbortSignal;
}

/** A signal that aborts with a `TimeoutError` after `ms`, or with its parent. */
export function startDeadline(
  ms: number,
  scope: TimeoutError['scope'],
  parent: OptionalSignal,
  lastFailure?: () => unknown,
): Deadline {
  const controller = new AbortController();
  const own: TimedSignal = controller.signal;
  own[endsAt] = now() + ms;
  const timer = startTimer(ms, () => {
    controller.abort(timeoutError(ms, scope, lastFailure?.()));
  }) as Deadline;
  timer.signal = parent ? follow(own, parent) : own;
  return timer;
}

export function timeoutError(
  ms: number,
  scope: TimeoutError['scope'],
  last?: unknown,
): TimeoutError {
  // Endless retries would otherwise keep a chain of all their timeouts.
  const cause = scope === 'attempt' && last instanceof TimeoutError ? last.cause : last;
  return new TimeoutError(`The ${scope} timeout of ${ms} ms ran out`, scope, { cause });
}

/**
 * A signal that aborts with a `TimeoutError` after `ms`, or sooner with one of its parents. It
 * never keeps a process alive.
 */
export function timeoutSignal(
  ms: number,
  ...parents: (AbortSignal | null | undefined)[]
): AbortSignal {
  checkDuration('ms', ms);
  parents.forEach(checkSignal);
  const parent = follow(...parents);
  if (ms === Infinity || parent.aborted) return parent;
  const deadline = startDeadline(ms, 'total', parent);
  deadline.unref();
  return deadline.signal;
}

/**
 * The milliseconds left on a `timeoutSignal` or an attempt's signal, the nearest parent deadline
 * included: 0 once it has aborted. `Infinity` for a signal that has no deadline.
 */
export function remainingTime(signal: AbortSignal | null | undefined): number {
  const end = endOf(signal);
  return end < Infinity && signal?.aborted ? 0 : Math.max(0, end - now());
}
