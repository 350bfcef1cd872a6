import type { EventDetail } from '../retry/events.js';
import type { OutgoingRequest } from '../retry/failure.js';

/** The key of the method by which the HTTP pipeline hands a request to its limiters. */
export const limited: unique symbol = /* @__PURE__ */ Symbol();

/** What a limiter knows of a call. It is the same object for all of the call's requests. */
export interface LimitedCall {
  /** The longest pause that the call sits out. */
  readonly maxRetryAfter: number;
  emit(event: Extract<EventDetail, { type: 'throttle' }>): void;
}

/** What the pipeline tells the limiters of the request that they have let through. */
export interface Slot {
  /** Whether the slot is held until the body ends. */
  readonly holdsBody: boolean;
  /** Whether this response's body must be read at once, or its slot might never come back. */
  mustBuffer(response: Response): boolean;
  /** The request has gone out. One that never does uses no quota. */
  onSent(headers: Promise<Response>): void;
  /** The headers have come, as the `send` policies gave them. */
  onAnswer(response: Response): void;
  /** A policy sends once more and waits for a second slot, so this one must end at its headers. */
  giveWay(): void;
  /** The body is handed on unbuffered. Gives what to call at its end, if the slot waits for that. */
  leaveToBody(): (() => void) | undefined;
}

/** The part of a request's scope that the limiters read. */
export interface LimitedScope {
  readonly settings: { readonly limiters: readonly Admitting[] };
  readonly limitedCall: LimitedCall;
  /** Whether the call was made while the page was being left. */
  readonly isLeaving: boolean;
  /** Puts it at the front of the limiter's queue, as a token's refresh and the replays after it are. */
  readonly goesFirst?: boolean;
}

/** A limiter as the HTTP pipeline sees it. */
export interface Admitting {
  /**
   * Calls `send` once each of the scope's limiters, of which this is the first, has a slot for the
   * request. The limiter does the combining, so an app without one ships none of it.
   */
  [limited](
    request: OutgoingRequest,
    scope: LimitedScope,
    send: (slot?: Slot) => Promise<Response>,
  ): Promise<Response>;
}
