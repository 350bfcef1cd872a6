import { orderedWait, type ServerWait } from '../headers/wait-hint.js';
import { wallClock } from '../time/clock.js';
import type { Failure } from './failure.js';
import type { Wait } from './plan.js';

/** The wait that a response asks for, or the time until the `retryAt` of a refusal of ours. */
export function hintOf({ error, response }: Failure): ServerWait | undefined {
  if (response) return orderedWait(response);
  const wait = Object(error).retryAt - wallClock();
  return wait > 0 ? { wait, rounding: 0 } : undefined;
}

/** The longer of a wait and the server's hint, stretched so that clients do not return together. */
export function atLeast(wait: Wait, hint: number | undefined): Wait {
  if (hint === undefined) return wait;
  const ordered = Math.max(hint + Math.random() * Math.min(hint / 10, 1000), wait.ordered ?? 0);
  return { delay: Math.max(wait.delay, ordered), ordered };
}

/**
 * Whether a server's wait is more than the caller will sit out. It forgives what rounding has
 * added: by `Date` and an epoch in whole seconds, a minute's window reads as 61 s.
 */
export const isTooLong = ({ wait, rounding }: ServerWait, maxRetryAfter: number): boolean =>
  wait - Math.min(rounding, maxRetryAfter) > maxRetryAfter;
