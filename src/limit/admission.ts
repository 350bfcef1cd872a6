import type { EventDetail } from '../retry/events.js';
import type { OutgoingRequest } from '../retry/failure.js';

/** The key of the method by which the HTTP pipeline asks a limiter to let a request through. */
export const admit: unique symbol = /* @__PURE__ */ Symbol();

/** What a limiter knows of a call. It is the same object for all of the call's requests. */
export interface LimitedCall {
  /** The longest pause that the call sits out. */
  readonly maxRetryAfter: number;
  emit(event: Extract<EventDetail, { type: 'throttle' }>): void;
}

/** One request's leave to go out, from all of its limiters. */
export interface Permit {
  /** Whether `release` must wait for the end of a body that is handed on unbuffered. */
  readonly holdsBody: boolean;
  /** The headers have come, as the `send` policies gave them. Called once at most. */
  answered(response: Response): void;
  /**
   * The request is over. `wasSent` is false where it never reached the transport, and then it
   * uses no quota. Only the first call counts, and `answered` may still follow it.
   */
  release(wasSent: boolean): void;
}

/** A limiter as the HTTP pipeline sees it. */
export interface Admitting {
  /**
   * Waits for a slot in each of `limiters`, of which this one is the first. It rejects when the
   * request's signal aborts. The limiter does the combining, so an app without one ships none of it.
   */
  [admit](
    request: OutgoingRequest,
    call: LimitedCall,
    limiters: readonly Admitting[],
  ): Promise<Permit>;
}
