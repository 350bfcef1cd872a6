import { checkSignal } from '../options/check.js';
import { abort, type OptionalSignal, throwIfAborted } from '../platform/abort.js';
import { anySignal } from '../platform/any-signal.js';
import { now } from './clock.js';
import { checkDuration } from './duration.js';
import { startTimeout } from './timeout.js';
import { type TimeoutError, timeoutError } from './timeout-error.js';
import type { Timer } from './timer.js';

const parentsKey = /* @__PURE__ */ Symbol();
const expiryKey = /* @__PURE__ */ Symbol();

/** A signal of ours knows what it follows, and when it runs out. */
type KnownSignal = AbortSignal & {
  [parentsKey]?: KnownSignal[];
  [expiryKey]?: { at: number; expire(): void };
};

/** A signal and all that it follows, as far as that was joined here. */
export const lineageOf = (signal: KnownSignal | null | undefined): KnownSignal[] =>
  signal ? [signal, ...(signal[parentsKey] ?? []).flatMap(lineageOf)] : [];

/**
 * A fresh signal that follows its parents and inherits their deadlines. It can outlive a call, and
 * so still cancel the response's body.
 */
export function follow(...signals: OptionalSignal[]): AbortSignal {
  const parents = signals.filter((signal) => !!signal);
  return Object.defineProperty(anySignal(parents), parentsKey, { value: parents });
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
  const own: KnownSignal = controller.signal;
  let isRunning = true;
  const stop = (): void => {
    isRunning = false;
    timer.stop();
  };
  const expire = (): void => {
    if (isRunning) abort(controller, makeError());
    stop();
  };
  const timer = startTimeout(ms, expire);
  own[expiryKey] = { at: now() + ms, expire };
  return { stop, unref: timer.unref, signal: parent ? follow(own, parent) : own };
}

/** Throws if the signal has aborted, or if its time is up and only its timer has yet to say so. */
export function throwIfOver(signal: OptionalSignal): void {
  for (const { [expiryKey]: expiry } of lineageOf(signal)) {
    if (expiry && expiry.at <= now()) expiry.expire();
  }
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
  const end = Math.min(...lineageOf(signal).map((one) => one[expiryKey]?.at ?? Infinity));
  return end < Infinity && signal?.aborted ? 0 : Math.max(0, end - now());
}
