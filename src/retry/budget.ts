import { checkKeys, checkNumber } from '../options/check.js';
import { now } from '../time/clock.js';

/** The options of `retryBudget`. */
export interface RetryBudgetOptions {
  /** The retries that each call earns. @default 0.1 */
  ratio?: number | undefined;
  /** Retries beyond that share. It refills in a minute of quiet. @default 10 */
  reserve?: number | undefined;
}

/** An allowance of retries that calls share. */
export interface RetryBudget {
  /** Counts a call, which earns a share of a retry. */
  recordCall(): void;
  /** Spends one retry, or gives false. */
  tryRetry(): boolean;
}

const fadeTime = 10_000;
const refillTime = 60_000;
// Only longer gaps count as quiet. Otherwise a long outage would earn retries just by lasting.
const busyGap = 1000;

/**
 * Keeps retries within a share of recent calls, so that an outage does not multiply the load.
 *
 * @example
 * createClient({ retry: { budget: retryBudget() } });
 */
export function retryBudget(options: RetryBudgetOptions = {}): RetryBudget {
  const { ratio = 0.1, reserve = 10 } = options;
  checkKeys('retryBudget', options, ['ratio', 'reserve']);
  checkNumber('ratio', ratio);
  checkNumber('reserve', reserve);
  let balance = reserve;
  let lastUse = now();

  function age(): void {
    const gap = now() - lastUse;
    lastUse += gap;
    if (balance > reserve) {
      balance = reserve + (balance - reserve) * Math.exp(-gap / fadeTime);
    } else if (gap > busyGap) {
      balance = Math.min(reserve, balance + (reserve * (gap - busyGap)) / (refillTime - busyGap));
    }
  }

  return {
    recordCall() {
      age();
      balance += ratio;
    },
    tryRetry() {
      age();
      // Ten times 0.1 falls just short of 1.
      if (balance < 1 - 1e-9) return false;
      balance--;
      return true;
    },
  };
}
