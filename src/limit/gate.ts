import type { Decision, LimitStore } from './store.js';

/** How a call ended: with a response that is news, with nothing to learn, or with no answer. */
export type Outcome = Response | 'done' | 'lost';

/** `tooCostly`: the server has ordered this wait, but a cheaper call would not have it. */
export type Answer = Decision & { tooCostly?: boolean };

/** What sets one kind of limiter apart. */
export interface Gate extends Omit<LimitStore, 'take'> {
  take(key: string, cost: number): Answer | Promise<Answer>;
  learn?(key: string, slot: unknown, outcome: Outcome): void;
  maxCost: number;
}

/** So that one wrong header cannot lock an app out. */
export const longestPause = 600_000;
