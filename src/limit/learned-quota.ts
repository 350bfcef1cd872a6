import type { QuotaWithPolicy } from '../headers/quota-policy.js';
import { longestPause } from './gate.js';

/** What we believe about one of a server's quotas. */
export interface LearnedQuota {
  /** NaN after a reset that leaves the count unknown. */
  remaining: number;
  resetAt: number;
  limit: number;
  window: number;
  /** How many requests had been sent when `remaining` last changed. */
  changedAt: number;
  /** Whether a reset restores the whole limit. A sliding window frees only its oldest slot. */
  refills: boolean;
  /** Whether `resetAt` is the server's word, and not a guess or a cap. */
  isExact: boolean;
  /** Whether a reset has been assumed to. */
  refilled: boolean;
}

/** Takes in what the answer to request number `serial` says, when `sent` have been sent. */
export function updateQuota(
  known: LearnedQuota | undefined,
  news: QuotaWithPolicy,
  serial: number,
  sent: number,
  time: number,
): LearnedQuota {
  const { remaining, limit, window } = news;
  const stated = news.reset >= 0 ? news.reset : window;
  const isExact = stated <= longestPause;
  const reset = Math.min(stated >= 0 ? stated : 1000, longestPause);
  const quota = known ?? {
    remaining: NaN,
    resetAt: 0,
    limit,
    window,
    changedAt: 0,
    isExact,
    refills: true,
    refilled: false,
  };
  quota.limit = limit || quota.limit;
  quota.window = window || quota.window;
  // Answers overtake each other. Only one to a request sent since the last change may raise the count.
  const isNewer = serial > quota.changedAt;
  if (isNewer || !(remaining >= quota.remaining)) {
    quota.resetAt = Math.max(isNewer || !quota.remaining ? 0 : quota.resetAt, time + reset);
    quota.isExact = isExact;
    quota.remaining = remaining;
    quota.changedAt = sent;
  }
  return quota;
}

/** Restores a quota whose reset has come. */
export function renewQuota(quota: LearnedQuota, sent: number, time: number): void {
  if (time < quota.resetAt) return;
  quota.remaining = quota.refills && quota.isExact ? quota.limit || NaN : NaN;
  quota.refilled = quota.isExact;
  quota.changedAt = sent;
  quota.resetAt = time + (quota.window || 1000);
}
