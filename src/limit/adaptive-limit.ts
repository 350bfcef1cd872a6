import { expiringMap } from '../time/expiring-map.js';
import type { Answer } from './gate.js';
import { Learner, type Ticket } from './learner.js';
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
 * headers say remains, and resumes at the reset. Where there are no headers it holds nothing back
 * until a 429, and then finds the rate by trial. A `store` shares its pauses, and nothing else.
 *
 * @example
 * createClient({ baseUrl: 'https://api.github.com/', rateLimit: adaptiveLimit() });
 */
export function adaptiveLimit(options: LimiterOptions = {}): Limiter {
  checkLimiterOptions('adaptiveLimit', options);
  const { key = ({ url }) => new URL(url).origin } = options;
  const store: LimitStore = options.store ?? memoryStore();
  const learners = expiringMap(() => new Learner());

  return createLimiter(
    { ...options, key },
    {
      maxCost: Number.MAX_VALUE,
      take(bucket, cost) {
        const decide = (shared: Decision): Answer =>
          'wait' in shared ? shared : learners(bucket).take(cost);
        const shared = store.take(bucket, pauseOnly);
        return 'then' in shared ? shared.then(decide) : decide(shared);
      },
      settle() {},
      refund: (bucket, ticket) => learners(bucket).learn(ticket as Ticket, 'unsent'),
      pause: (bucket, ms) => store.pause(bucket, ms),
      learn: (bucket, ticket, outcome) => learners(bucket).learn(ticket as Ticket, outcome),
    },
  );
}
