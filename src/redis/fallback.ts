import { memoryStore } from '../limit/memory-store.js';
import { type Claim, type Decision, type LimitStore, pauseOnly } from '../limit/store.js';

interface Slot {
  /** Missing if it was granted without Redis. */
  shared: string | undefined;
  local: unknown;
  log: string;
}

// Redis may be back long before the local share has room.
const longestLocalWait = 1000;

const ignore = (): undefined => undefined;

/**
 * Decides locally while `shared` fails. The local log holds all of this process's calls, so that
 * neither the start of an outage nor its end hands the process a fresh burst.
 */
export function withFallback(shared: LimitStore<string>, share: number): LimitStore<Slot> {
  // Memory answers at once, which the general contract does not promise.
  const logs = memoryStore() as LimitStore;
  const pauses = memoryStore() as LimitStore;

  function takeLocally(log: string, claim: Claim, part: number): Decision {
    const rates = claim.rates.map(({ limit, window }) => ({
      limit: Math.max(limit * part, claim.cost),
      window,
    }));
    return logs.take(log, { ...claim, rates }) as Decision;
  }

  function knownPause(key: string): Decision<never> | undefined {
    const decision = pauses.take(key, pauseOnly) as Decision;
    return 'wait' in decision ? decision : undefined;
  }

  return {
    async take(key, claim) {
      // A memory log serves one set of rates.
      const log = JSON.stringify([key, claim.rates, claim.margin]);
      // Only a look: the slot that counts is taken once Redis has answered.
      const own = takeLocally(log, claim, 1);
      if ('wait' in own) return knownPause(key) ?? own;
      logs.refund(log, own.slot);

      const decision = await Promise.resolve(shared.take(key, claim)).catch(ignore);
      if (decision && 'wait' in decision) {
        if (decision.paused) pauses.pause(key, decision.wait);
        return decision;
      }
      const pause = decision ? undefined : knownPause(key);
      if (pause) return pause;
      const local = takeLocally(log, claim, decision ? Infinity : share);
      if ('wait' in local) return { wait: Math.min(local.wait, longestLocalWait) };
      return { slot: { shared: decision?.slot, local: local.slot, log } };
    },
    async settle(key, slot) {
      logs.settle(slot.log, slot.local);
      if (slot.shared) await shared.settle(key, slot.shared);
    },
    async refund(key, slot) {
      logs.refund(slot.log, slot.local);
      if (slot.shared) await shared.refund(key, slot.shared);
    },
    async pause(key, ms) {
      pauses.pause(key, ms);
      await shared.pause(key, ms);
    },
  };
}
