import type { EventDetail } from '../retry/events.js';
import type { OutgoingRequest } from '../retry/failure.js';

/** What a policy can know of its call, and say to it. */
export interface PolicyContext {
  /** The number of the current attempt, from 1; 0 before the first. */
  readonly attempt: number;
  /** Sends an event of your own to the call's `onEvent`. */
  emit(event: Extract<EventDetail, { type: 'custom' }>): void;
}

/** The rest of the pipeline. It resolves with a response whatever its status, like fetch. */
export type Next = (request: OutgoingRequest) => Promise<Response>;

/**
 * A step in the pipeline, for `use`: around a whole call, around each attempt, or both.
 *
 * @example
 * const signed: Policy = {
 *   async attempt(request, next) {
 *     const headers = new Headers(request.headers);
 *     headers.set('X-Signature', await sign(request));
 *     return next({ ...request, headers });
 *   },
 * };
 */
export interface Policy {
  /** Runs once, around all attempts. */
  call?(request: OutgoingRequest, next: Next, context: PolicyContext): Promise<Response>;
  /** Runs around each attempt, before the rate limiter. */
  attempt?(request: OutgoingRequest, next: Next, context: PolicyContext): Promise<Response>;
}
