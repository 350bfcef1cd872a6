import type { LimitStore } from '../limit/store.js';
import { randomId } from '../platform/random.js';
import { now } from '../time/clock.js';
import { expiringMap } from '../time/expiring-map.js';
import type { Step } from './script.js';

/** The store contract, as steps of the script. */
export function sharedStore(
  apply: (key: string, step: Step) => Promise<number>,
): LimitStore<string> {
  const ownPauses = expiringMap(() => ({ expiresAt: 0 }));

  return {
    async take(key, claim) {
      const slot = `${claim.cost}:${randomId()}`;
      // Redis may have missed a pause of ours in an outage, or lost it in a restart.
      const ms = ownPauses(key).expiresAt - now();
      if (ms > 0) apply(key, { type: 'pause', ms }).catch(() => {});
      const result = await apply(key, { type: 'take', slot, ...claim });
      return result ? { wait: Math.abs(result) / 1000, paused: result < 0 } : { slot };
    },
    async settle(key, slot) {
      await apply(key, { type: 'settle', slot });
    },
    async refund(key, slot) {
      await apply(key, { type: 'refund', slot });
    },
    async pause(key, ms) {
      const own = ownPauses(key);
      own.expiresAt = Math.max(own.expiresAt, now() + ms);
      await apply(key, { type: 'pause', ms });
    },
  };
}
