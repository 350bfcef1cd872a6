import { wallClock } from '../time/clock.js';
import { parseItems, type Quota, readQuotas } from './quota.js';
import { parseNumber, parseSeconds, readDate, readHeader } from './values.js';

export interface QuotaWithPolicy extends Quota {
  /** The length of the quota's window in milliseconds, or NaN. */
  window: number;
}

/** The quotas that have a remaining count, completed from `RateLimit-Policy`. */
export function readCountedQuotas(headers: Headers): QuotaWithPolicy[] {
  const policies = parseItems(readHeader(headers, 'ratelimit-policy'));
  return readQuotas(headers, readDate(headers) || wallClock())
    .flat()
    .filter((quota) => Number.isFinite(quota.remaining))
    .map((quota) => {
      // Early drafts name a policy by its limit (`20;w=1`), later ones by a name (`"a";q=20;w=1`).
      const policy = policies.find(
        ({ name }) => name && (name === quota.name || name === `${quota.limit}`),
      );
      const limit = quota.limit || parseNumber(policy?.q);
      return { ...quota, limit, window: parseSeconds(policy?.w) };
    });
}
