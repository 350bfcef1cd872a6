import type { HttpCall } from '../http/call.js';
import type { RankedPolicy } from '../http/options.js';
import type { Next, Policy } from '../http/policy.js';
import type { OutgoingRequest } from '../retry/failure.js';

// The place of each built-in policy, outermost first. The user's own are at 0.
export const idempotencyRank = -5;
export const tokenRank = -4;
export const onlineRank = -3;
export const circuitRank = -2;
export const hedgeRank = -1;
export const dedupeRank = 1;

type Step = (request: OutgoingRequest, next: Next, call: HttpCall) => Promise<Response>;

/** A policy whose context is known to be the whole call. */
export const builtIn = (
  rank: number,
  steps: { call?: Step; attempt?: Step } & Pick<RankedPolicy, 'begin'>,
): Policy => ({ ...steps, rank }) as RankedPolicy;

/** A copy of a request with one header set. */
export function withHeader(request: OutgoingRequest, name: string, value: string): OutgoingRequest {
  const headers = new Headers(request.headers);
  headers.set(name, value);
  return { ...request, headers };
}
