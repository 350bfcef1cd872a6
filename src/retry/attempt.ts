import type { OptionalSignal } from '../platform/abort.js';
import { follow } from '../time/deadline.js';

/** What an operation is told about its attempt. */
export interface AttemptContext {
  /** The number of this attempt, from 1. */
  readonly attempt: number;
  /** This attempt's own signal: it aborts with the caller's, and at either timeout. */
  readonly signal: AbortSignal;
}

/** A signal costs far more than a whole successful call, so it is made only when it is read. */
export function attemptContext(attempt: number, parent: OptionalSignal): AttemptContext {
  let signal: AbortSignal | undefined;
  return {
    attempt,
    get signal() {
      signal ??= follow(parent);
      return signal;
    },
  };
}
