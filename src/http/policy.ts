import type { Call } from '../retry/call.js';
import type { EventDetail } from '../retry/events.js';
import type { OutgoingRequest } from '../retry/failure.js';

/** What a policy can know of its call, and say to it. It is one object for the whole call. */
export interface PolicyContext {
  /** The id that the call's events carry. */
  readonly id: string;
  /** The number of the current attempt, from 1; 0 before the first. */
  readonly attempt: number;
  /** The call's `context` option. */
  readonly context: Record<string, unknown>;
  /** Sends an event of your own to the call's `onEvent`. */
  emit(event: Extract<EventDetail, { type: 'custom' }>): void;
}

/** The rest of the pipeline. It resolves with a response whatever its status, like fetch. */
export type Next = (request: OutgoingRequest) => Promise<Response>;

/**
 * A step in the pipeline, for `use`: around a whole call, each attempt, or each request as it goes out.
 *
 * @example
 * const signed: Policy = {
 *   async send(request, next) {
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
  /** Runs for each request, after the rate limiter. What it returns counts as the server's answer. */
  send?(request: OutgoingRequest, next: Next, context: PolicyContext): Promise<Response>;
}

/** The key of what only our own policies have. As a symbol, it collides with no name of a user's. */
export const traits: unique symbol = /* @__PURE__ */ Symbol();

export interface Traits {
  /** Its kind, and its place in the pipeline. Users' policies are at 0. */
  readonly rank?: number;
  /** The origins that it serves. Without them, it replaces an earlier policy of its kind. */
  readonly origins?: readonly string[];
  /** Puts a list of policies in order. It comes with each built-in, so that an app with none ships none. */
  readonly arrange?: (policies: ListedPolicy[]) => ListedPolicy[];
  /** Called in the caller's own stack, before anything is awaited. */
  begin?(context: PolicyContext, call: Call): void;
}

export interface ListedPolicy extends Policy {
  readonly [traits]?: Traits;
}
