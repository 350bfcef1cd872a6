import type { ServerWait } from '../headers/wait-hint.js';
import type { Decision, LimitStore } from './store.js';

/** What a response means to a limiter. */
export interface Feedback {
  /**
   * `refused` is for going too fast. `unavailable` may be that, or a fault of the server, as
   * `failed` is.
   */
  verdict: 'accepted' | 'refused' | 'unavailable' | 'failed';
  pause: ServerWait | undefined;
  /** Whether it holds for all of a limiter's buckets. */
  isGlobal: boolean;
  /** For a gate that learns. They are absent where they may have come from a cache. */
  headers: Headers | undefined;
}

/** `ordered`: the server is the cause of this wait, so `maxRetryAfter` applies to it. */
export type Answer = Decision & { ordered?: ServerWait };

/** What sets one kind of limiter apart. */
export interface Gate extends Omit<LimitStore, 'take' | 'takeTokens'> {
  take(key: string, cost: number): Answer | Promise<Answer>;
  /**
   * Hears how a call ended: `done` had nothing to tell, and `lost` got no answer. Where a spent
   * quota explains the feedback, it gives the pause that follows from that.
   */
  learn?(key: string, slot: unknown, outcome: Feedback | 'done' | 'lost'): ServerWait | undefined;
  maxCost: number;
  /** The longest window of the rates that the user gave. */
  window?: number;
}

/** So that one wrong header cannot lock an app out. */
export const longestPause = 600_000;
