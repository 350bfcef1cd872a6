import type { OptionalSignal } from '../time/abort.js';
import { follow } from '../time/deadline.js';

/** What an operation is told about its attempt. */
export interface AttemptContext {
  /** The number of this attempt, from 1. */
  readonly attempt: number;
  /** This attempt's own signal: it aborts with the caller's, and at either timeout. */
  readonly signal: AbortSignal;
}

/** A signal costs more than a whole successful call, so it is made only when it is read. */
export class Attempt implements AttemptContext {
  declare readonly attempt: number;
  #parent: OptionalSignal;
  #signal: AbortSignal | undefined;

  constructor(attempt: number, parent: OptionalSignal) {
    this.attempt = attempt;
    this.#parent = parent;
  }

  get signal(): AbortSignal {
    this.#signal ??= follow(this.#parent);
    return this.#signal;
  }
}
