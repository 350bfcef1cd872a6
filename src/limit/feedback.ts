import { orderedWait, quotaWait } from '../headers/wait-hint.js';
import type { OutgoingRequest } from '../retry/failure.js';
import { freshness } from './freshness.js';
import type { Feedback } from './gate.js';

function verdictOf(status: number, hasHint: boolean): Feedback['verdict'] {
  if (status === 429 || (status === 403 && hasHint)) return 'refused';
  if (status === 503) return 'unavailable';
  return status < 500 ? 'accepted' : 'failed';
}

/** Gives a function that reads what a response means to one of a limiter's buckets. */
export function feedbackReader() {
  const isNews = freshness();
  return (key: string, request: OutgoingRequest, response: Response): Feedback => {
    const { status, headers } = response;
    const mayRefuse = [429, 503, 403].includes(status);
    const pause = (mayRefuse ? orderedWait : quotaWait)(response);
    const isFresh = isNews(key, request, response, !!pause?.wait);
    return {
      verdict: verdictOf(status, !!pause),
      pause: isFresh ? pause : undefined,
      isGlobal:
        mayRefuse &&
        (/true/i.test(`${headers.get('x-ratelimit-global')}`) ||
          /global/i.test(`${headers.get('x-ratelimit-scope')}`)),
      headers: isFresh ? headers : undefined,
    };
  };
}
