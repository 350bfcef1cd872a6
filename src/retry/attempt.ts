import type { OptionalSignal } from '../platform/abort.js';
import { follow } from '../time/deadline.js';

/** What an operation is told about its attempt. */
export interface AttemptContext {
  /** The number of this attempt, from 1. */
  readonly attempt: number;
  /** This attempt's own signal: it aborts with the caller's, and at either timeout. */
  readonly signal: AbortSignal;
}

/** For an attempt that nothing can abort. A getter is cheap only on a class. */
class IdleContext implements AttemptContext {
  declare readonly attempt: number;
  #signal: AbortSignal | undefined;

  constructor(attempt: number) {
    this.attempt = attempt;
  }

  get signal(): AbortSignal {
    this.#signal ??= follow();
    return this.#signal;
  }
}

/** A signal costs far more than a whole successful call, so it is made only when it is read. */
export function attemptContext(attempt: number, parent: OptionalSignal): AttemptContext {
  if (!parent) return new IdleContext(attempt);
  let signal: AbortSignal | undefined;
  return {
    attempt,
    // This is an own property, so that a signal that can abort survives a spread.
    get signal() {
      signal ??= follow(parent);
      return signal;
    },
  };
}
