import {
  type ListedPolicy,
  type Next,
  type Policy,
  type PolicyContext,
  type Traits,
  traits,
} from '../http/policy.js';
import type { EventDetail } from '../retry/events.js';
import type { OutgoingRequest } from '../retry/failure.js';

// The place of each built-in policy, outermost first. Users' own are at 0.
export const idempotencyRank = -6;
export const tokenRank = -5;
export const resumeRank = -4;
export const onlineRank = -3;
export const circuitRank = -2;
export const hedgeRank = -1;
export const dedupeRank = 1;

/** The context that every policy gets. Only its type differs: ours may emit any event. */
export interface BuiltInContext extends PolicyContext {
  emit(event: EventDetail): void;
}

export type Step = (
  request: OutgoingRequest,
  next: Next,
  context: BuiltInContext,
) => Promise<Response>;

const rankOf = (policy: ListedPolicy): number => policy[traits]?.rank ?? 0;

/** A built-in replaces an earlier one of its kind. Those that list origins stand side by side. */
const replaces = (later: ListedPolicy, earlier: ListedPolicy): boolean =>
  later[traits]?.origins ? later === earlier : !!rankOf(later) && rankOf(later) === rankOf(earlier);

const arrange = (policies: ListedPolicy[]): ListedPolicy[] =>
  policies
    .filter((policy, index) => !policies.slice(index + 1).some((later) => replaces(later, policy)))
    .sort((a, b) => rankOf(a) - rankOf(b));

export const builtIn = (own: Traits, steps: { [Stage in keyof Policy]?: Step }): ListedPolicy => ({
  ...steps,
  [traits]: { ...own, arrange },
});

/** A copy of a request with one header set. */
export function withHeader(request: OutgoingRequest, name: string, value: string): OutgoingRequest {
  const headers = new Headers(request.headers);
  headers.set(name, value);
  return { ...request, headers };
}

/** The origin of an absolute URL that has one. */
export function originOf(url: string | URL): string | undefined {
  try {
    const { origin } = new URL(url);
    return origin === 'null' ? undefined : origin;
  } catch {
    return undefined;
  }
}
