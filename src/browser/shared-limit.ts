import type { Claim, Decision } from '../limit/store.js';
import { now, wallClock } from '../time/clock.js';
import { borrowLock } from './borrow-lock.js';
import { bucketTable } from './bucket-table.js';
import { requireFeatures } from './features.js';
import { Ledger } from './ledger.js';

/** A limit store whose calls may fail or hang, and must be made one at a time. */
export interface SharedLimit {
  take(key: string, claim: Claim): Promise<Decision<string>>;
  settle(key: string, slot: string): Promise<void>;
  refund(key: string, slot: string): Promise<void>;
  pause(key: string, ms: number): Promise<void>;
}

const sweepEvery = 1000;
const sweepSize = 100;
// A step that took this long was probably frozen on the way.
const longestStep = 500;

/** The windows and pauses that all tabs share, in the database `name`. */
export function sharedLimit(name: string): SharedLimit {
  const table = bucketTable(name);
  let sweepAt = 0;

  async function sweep(): Promise<void> {
    if (now() < sweepAt) return;
    if ((await table.dropIdle(wallClock(), sweepSize)) < sweepSize) sweepAt = now() + sweepEvery;
  }

  /** Applies `step` atomically: it starts again whenever another tab has written first. */
  async function change<T>(
    key: string,
    step: (ledger: Ledger) => T | Promise<T>,
    refunded?: string,
  ): Promise<T> {
    requireFeatures('tabLimitStore');
    await sweep();
    for (;;) {
      const done = await borrowLock(name, async () => {
        const stored = await table.read(key);
        // The clock is read second, or another tab's later write would look like a jump back.
        const ledger = new Ledger(key, stored, wallClock(), refunded);
        const result = await step(ledger);
        const saved =
          !ledger.changed || (await table.swap(stored, ledger.toRecord(), ledger.landed));
        return saved && { result };
      });
      if (done) return done.result;
    }
  }

  async function decide(key: string, { rates, cost, margin }: Claim) {
    let decidedAt = 0;
    const decision = await change(key, async (ledger): Promise<Decision<string>> => {
      decidedAt = wallClock();
      if (ledger.pauseLeft > 0) return { wait: ledger.pauseLeft, paused: true };
      const find = (point: number) => table.findSlot(key, point);
      const waits = await Promise.all(rates.map((rate) => ledger.waitFor(rate, cost, find)));
      const wait = Math.max(0, ...waits);
      if (wait) return { wait };
      return { slot: rates.length && cost ? ledger.take(cost, margin) : '' };
    });
    return { decision, age: wallClock() - decidedAt };
  }

  return {
    async take(key, claim) {
      const { decision, age } = await decide(key, claim);
      // A tab that thaws must not act on an old answer: its slot may have gone to another since.
      const stale = age > Math.max(claim.margin, longestStep);
      return stale ? (await decide(key, claim)).decision : decision;
    },
    settle: (key, slot) => change(key, (ledger) => ledger.settle(slot)),
    refund: (key, slot) => change(key, () => {}, slot),
    pause: (key, ms) => change(key, (ledger) => ledger.pause(ms)),
  };
}
