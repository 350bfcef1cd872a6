import { check } from '../options/check.js';
import {
  checkLimiterOptions,
  createLimiter,
  type Limiter,
  type LimiterOptions,
} from './limiter.js';
import { marginBudget } from './margin-budget.js';
import { memoryTokenStore } from './memory-token-store.js';
import type { Decision, LimitStore, Rate, TokenRate } from './store.js';

/** The options of `tokenBucket`. */
export interface TokenBucketOptions extends LimiterOptions {
  /**
   * The longest that a request takes to reach the server. Its units begin to refill when the
   * response's headers come, or after send + `margin` if that is sooner. Where slow responses would
   * lower the rate by more than a tenth, the margin shrinks. @default 250
   */
  margin?: number | undefined;
}

type TokenStore = Required<Omit<LimitStore, 'take'>>;

interface Ticket {
  slot: unknown;
  endMargin(): void;
}

function checkRate(rate: Rate & { burst?: number | undefined }): TokenRate {
  check(Object(rate) === rate && !Array.isArray(rate), 'rate', rate, 'one { limit, window }');
  const { limit, window, burst = limit, ...rest } = rate;
  for (const [name, value] of Object.entries({ limit, window, burst })) {
    check(Number.isFinite(value) && value > 0, name, value, 'a finite number above 0');
  }
  for (const [name, value] of Object.entries(rest)) {
    check(false, name, value, 'in the second argument');
  }
  return { limit, window, burst };
}

function checkStore(store: Omit<LimitStore, 'take'>): asserts store is TokenStore {
  if (store.takeTokens) return;
  throw new TypeError(
    '`tokenBucket` needs a `store` with a `takeTokens` method; this one has none',
  );
}

/**
 * Allows a burst of `burst`, which defaults to `limit`, and refills evenly with `limit` in each
 * `window` milliseconds. It suits nginx's `limit_req` and the quotas of most LLM APIs.
 *
 * @example
 * // One call every 50 ms.
 * createClient({ rateLimit: tokenBucket({ limit: 20, window: 1000, burst: 1 }) });
 */
export function tokenBucket(
  rate: Rate & { burst?: number | undefined },
  options: TokenBucketOptions = {},
): Limiter {
  const bucket = checkRate(rate);
  checkLimiterOptions('tokenBucket', options, 'margin');
  const { margin: longest = 250 } = options;
  check(Number.isFinite(longest) && longest >= 0, 'margin', longest, 'a finite number from 0 up');
  const store: Omit<LimitStore, 'take'> = options.store ?? memoryTokenStore();
  checkStore(store);
  const marginFor = marginBudget(bucket, longest);

  const end = (how: 'settle' | 'refund') => (key: string, ticket: Ticket) => {
    ticket.endMargin();
    return store[how](key, ticket.slot);
  };

  return createLimiter(options, {
    window: bucket.window,
    maxCost: bucket.burst,
    take(key, cost) {
      const margin = marginFor(key, cost);
      const withTicket = (decision: Decision): Decision<Ticket> =>
        'wait' in decision
          ? decision
          : { slot: { slot: decision.slot, endMargin: margin.spend() } };
      const decision = store.takeTokens(key, { ...bucket, cost, margin: margin.ms });
      return 'then' in decision ? decision.then(withTicket) : withTicket(decision);
    },
    settle: end('settle'),
    refund: end('refund'),
    pause: (key, ms) => store.pause(key, ms),
  });
}
