import { expiringMap } from '../time/expiring-map.js';
import type { Answer } from './gate.js';
import type { Ticket } from './learned-quota.js';
import { Learner } from './learner.js';
import {
  checkLimiterOptions,
  createLimiter,
  type Limiter,
  type LimiterOptions,
} from './limiter.js';
import { memoryStore } from './memory-store.js';
import { type Decision, type LimitStore, pauseOnly } from './store.js';

/**
 * A limiter that needs no numbers. It sends one probe to a new origin, spends what the response
 * headers say remains, and probes again at the reset. Where there are no headers it starts with 16
 * calls at a time, and finds the rate by trial. A `store` shares its pauses, and nothing else.
 *
 * @example
 * createClient({ baseUrl: 'https://api.github.com/', rateLimit: adaptiveLimit() });
 */
export function adaptiveLimit(options: LimiterOptions = {}): Limiter {
  checkLimiterOptions('adaptiveLimit', options);
  const store: LimitStore = options.store ?? memoryStore();
  const learners = expiringMap(() => new Learner());

  return createLimiter(
    options,
    {
      maxCost: Number.MAX_VALUE,
      take(bucket, cost) {
        const decide = (shared: Decision): Answer =>
          'wait' in shared ? shared : learners(bucket).take(cost);
        const shared = store.take(bucket, pauseOnly);
        return 'then' in shared ? shared.then(decide) : decide(shared);
      },
      settle() {},
      refund(bucket, ticket) {
        learners(bucket).learn(ticket as Ticket, 'unsent');
      },
      pause: (bucket, ms) => store.pause(bucket, ms),
      learn: (bucket, ticket, outcome) => learners(bucket).learn(ticket as Ticket, outcome),
    },
    ({ url }) => new URL(url).origin,
  );
}
