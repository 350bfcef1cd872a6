import { check } from '../options/check.js';

let serial = 0;

/** Numbers rise across all limiters, so a call has the same place in each of its queues. */
export const nextSerial = (): number => ++serial;

export function rankOf(priority = 'auto'): number {
  const rank = ['high', 'auto', 'low'].indexOf(priority);
  check(rank >= 0, 'priority', priority, 'high, auto or low');
  return rank;
}
