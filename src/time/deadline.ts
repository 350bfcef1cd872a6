import { checkSignal } from '../options/check.js';
import { abort, type OptionalSignal, throwIfAborted } from '../platform/abort.js';
import { anySignal } from '../platform/any-signal.js';
import { now } from './clock.js';
import { checkDuration } from './duration.js';
import { startTimeout } from './timeout.js';
import { type TimeoutError, timeoutError } from './timeout-error.js';
import type { Timer } from './timer.js';

const marksKey = /* @__PURE__ */ Symbol();

/**
 * What a signal passes on to those that follow it. They must not hold the signal itself: Node keeps
 * a follower that has a listener for as long as its parents live.
 */
export interface Mark {
  /** When its time runs out. */
  at: number;
  /** Aborts it. Unset once its timer has stopped. */
  expire?: (() => void) | undefined;
}

/** The marks of a signal and of all that it follows, as far as that was joined here. */
export const marksOf = (signal: OptionalSignal): Mark[] =>
  (signal as { [marksKey]?: Mark[] } | null | undefined)?.[marksKey] ?? [];

export const withMarks = (signal: AbortSignal, marks: Mark[]): AbortSignal =>
  Object.defineProperty(signal, marksKey, { value: marks });

/**
 * A fresh signal that follows its parents and inherits their deadlines. It can outlive a call, and
 * so still cancel the response's body.
 */
export function follow(...signals: OptionalSignal[]): AbortSignal {
  const parents = signals.filter((signal) => !!signal);
  return withMarks(anySignal(parents), parents.flatMap(marksOf));
}

export interface Deadline extends Timer {
  signal: AbortSignal;
}

/** A signal that aborts with `makeError()` after `ms`, or with its parent. */
export function startDeadline(
  ms: number,
  parent: OptionalSignal,
  makeError: () => TimeoutError,
): Deadline {
  const controller = new AbortController();
  const stop = (): void => {
    mark.expire = undefined;
    timer.stop();
  };
  const expire = (): void => {
    stop();
    abort(controller, makeError());
  };
  const mark: Mark = { at: now() + ms, expire };
  const timer = startTimeout(ms, expire);
  const own = withMarks(controller.signal, [mark]);
  return { stop, unref: timer.unref, signal: parent ? follow(own, parent) : own };
}

/** Throws if the signal has aborted, or if its time is up and only its timer has yet to say so. */
export function throwIfOver(signal: OptionalSignal): void {
  for (const mark of marksOf(signal)) if (mark.at <= now()) mark.expire?.();
  throwIfAborted(signal);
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
  const deadline = startDeadline(ms, parent, () => timeoutError('timeoutSignal', ms, 'total'));
  deadline.unref();
  return deadline.signal;
}

/**
 * The milliseconds left on a `timeoutSignal` or an attempt's signal, the nearest parent deadline
 * included: 0 once it has aborted. `Infinity` for a signal that has no deadline.
 */
export function remainingTime(signal: AbortSignal | null | undefined): number {
  const end = Math.min(...marksOf(signal).map(({ at }) => at));
  return end < Infinity && signal?.aborted ? 0 : Math.max(0, end - now());
}
