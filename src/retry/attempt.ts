import type { OptionalSignal } from '../platform/abort.js';
import { follow } from '../time/deadline.js';

/** What an operation is told about its attempt. */
export interface AttemptContext {
  /** The number of this attempt, from 1. */
  readonly attempt: number;
  /** This attempt's own signal: it aborts with the caller's, and at either timeout. */
  readonly signal: AbortSignal;
}

/** A signal costs far more than a whole successful call, so it is made only when it is needed. */
class LazyContext implements AttemptContext {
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

/** A signal that can abort is a plain property, so that it survives a spread. */
export const attemptContext = (attempt: number, parent: OptionalSignal): AttemptContext =>
  parent ? { attempt, signal: follow(parent) } : new LazyContext(attempt);
