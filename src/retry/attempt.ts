import type { OptionalSignal } from '../platform/abort.js';
import { follow } from '../time/deadline.js';

/** What an operation is told about its attempt. */
export interface AttemptContext {
  /** The number of this attempt, from 1. */
  readonly attempt: number;
  /** This attempt's own signal: it aborts with the caller's, and at either timeout. */
  readonly signal: AbortSignal;
}

/** An attempt that nothing can abort. A getter on a class is the cheapest that there is. */
class Unbounded implements AttemptContext {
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

/** A signal costs more than a whole successful call, so it is made only when it is read. */
export function attemptContext(attempt: number, parent: OptionalSignal): AttemptContext {
  if (!parent) return new Unbounded(attempt);
  let signal: AbortSignal | undefined;
  return {
    attempt,
    // An own property, so that a signal that matters survives a spread.
    get signal() {
      signal ??= follow(parent);
      return signal;
    },
  };
}
