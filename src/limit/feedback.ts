import { orderedWait, quotaWait, type ServerWait } from '../headers/wait-hint.js';

/** `refused` is for going too fast. `unavailable` may be that, or a fault of the server, as `failed` is. */
export type Verdict = 'accepted' | 'refused' | 'unavailable' | 'failed';

/** What a response means to a limiter. */
export interface Feedback {
  verdict: Verdict;
  pause?: ServerWait | undefined;
  /** Whether it holds for all of a limiter's buckets. */
  isGlobal?: boolean;
  /** For a rule that learns. They are absent where they may have come from a cache. */
  headers?: Headers;
}

export const isRefusal = (verdict: Verdict): boolean =>
  verdict === 'refused' || verdict === 'unavailable';

function verdictOf(status: number, hasHint: boolean): Verdict {
  if (status === 429 || (status === 403 && hasHint)) return 'refused';
  if (status === 503) return 'unavailable';
  return status < 500 ? 'accepted' : 'failed';
}

export function readFeedback(response: Response): Feedback {
  const { status, headers } = response;
  const mayRefuse = [429, 503, 403].includes(status);
  const pause = (mayRefuse ? orderedWait : quotaWait)(response);
  const isGlobal =
    mayRefuse &&
    (/true/i.test(`${headers.get('x-ratelimit-global')}`) ||
      /global/i.test(`${headers.get('x-ratelimit-scope')}`));
  return { verdict: verdictOf(status, !!pause), pause, isGlobal, headers };
}
