import * as cockatiel from 'cockatiel';
import { createFetch as createOfetch } from 'ofetch';
import { createFetch } from '../../dist/index.js';

export const cockatielRetry = (policy) =>
  cockatiel.retry(policy, { maxAttempts: 3, backoff: new cockatiel.ExponentialBackoff() });

/** Each wraps a fetch in 3 retries and a 10 s timeout, and gives the response with its body unread. */
export const wrappers = {
  'bare fetch': (fetch) => fetch,
  createFetch: (fetch) => createFetch({ fetch, retry: 3, timeout: 10_000 }),
  ofetch: (fetch) =>
    createOfetch({ fetch, defaults: { retry: 3, timeout: 10_000, responseType: 'stream' } }).raw,
};
