import { check } from '../options/check.js';
import {
  checkLimiterOptions,
  createLimiter,
  type Limiter,
  type LimiterOptions,
} from './limiter.js';
import { memoryStore } from './memory-store.js';
import type { LimitStore, Rate } from './store.js';

/** The options of `slidingWindow`. */
export interface SlidingWindowOptions extends LimiterOptions {
  /**
   * The longest that a request takes to reach the server. A slot frees one `window` after the
   * response's headers came, or after send + `margin` if that is sooner. @default 500
   */
  margin?: number | undefined;
}

/**
 * Allows a burst of `limit`, and never more than `limit` in any `window` milliseconds. Several
 * rates are taken together.
 *
 * @example
 * createClient({ rateLimit: slidingWindow({ limit: 20, window: 1000 }) });
 */
export function slidingWindow(
  rate: Rate | readonly Rate[],
  options: SlidingWindowOptions = {},
): Limiter {
  const { margin = 500 } = options;
  const rates = [rate].flat().map((one) => {
    const { limit, window, ...rest } = one ?? {};
    for (const [name, value] of Object.entries({ limit, window })) {
      check(Number.isFinite(value) && value > 0, name, value, 'a finite number above 0');
    }
    for (const name in rest) check(false, name, Object(rest)[name], 'in the second argument');
    return { limit, window };
  });
  check(rates.length, 'rate', rate, '{ limit, window }, or an array of them');
  check(Number.isFinite(margin) && margin >= 0, 'margin', margin, 'a finite number from 0 up');
  checkLimiterOptions('slidingWindow', options, 'margin');
  const store: LimitStore = options.store ?? memoryStore();

  return createLimiter(options, {
    window: Math.max(...rates.map(({ window }) => window)),
    maxCost: Math.min(...rates.map(({ limit }) => limit)),
    take: (key, cost) => store.take(key, { rates, cost, margin }),
    settle: (key, slot) => store.settle(key, slot),
    refund: (key, slot) => store.refund(key, slot),
    pause: (key, ms) => store.pause(key, ms),
  });
}
