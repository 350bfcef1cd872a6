import { waitHint } from '../headers/wait-hint.js';
import type { CallEvent } from '../retry/events.js';
import { wallClock } from '../time/clock.js';

/** What a load is waiting for, when no request is on the wire. */
export type WaitingFor = 'backoff' | 'server' | 'rate-limit' | 'network';

/** Where a load stands. `status` narrows `data` and `error`. */
export type FetchState<T> = {
  /** The number of the current or last attempt, from 1; 0 before the first. */
  attempt: number;
  /** When the next attempt is due, in epoch milliseconds, during a backoff or a server's wait. */
  nextRetryAt: number | undefined;
  /** What the load is waiting for, when no request is on the wire. */
  waitingFor: WaitingFor | undefined;
} & (
  | { status: 'idle' | 'loading' | 'retrying'; data: T | undefined; error: undefined }
  | { status: 'success'; data: T; error: undefined }
  | { status: 'error'; data: T | undefined; error: Error }
);

export const notWaiting = { nextRetryAt: undefined, waitingFor: undefined } as const;

// A poll begins with the last load's error still on show, so a retry has to clear it.
const retrying = { status: 'retrying', error: undefined } as const;

export function initialState<T>(status: 'idle' | 'loading', data: T | undefined): FetchState<T> {
  return { status, data, error: undefined, attempt: 0, ...notWaiting };
}

/** What an event changes in the state, if anything. */
export function changeOnEvent(event: CallEvent): Partial<FetchState<never>> | undefined {
  switch (event.type) {
    case 'attempt':
      return { attempt: event.attempt, ...notWaiting };
    case 'retry':
      return {
        ...retrying,
        waitingFor: event.source,
        nextRetryAt: wallClock() + event.delay,
      };
    case 'throttle':
      return { waitingFor: 'rate-limit' };
    case 'offline':
      return { ...retrying, waitingFor: 'network' };
    case 'online':
      return notWaiting;
    default:
      return undefined;
  }
}

/** Skipping a backoff leaves the shorter wait that the server asked for, if it did. */
export function changeOnSkip(
  event: CallEvent & { type: 'retry' },
): Partial<FetchState<never>> | undefined {
  const hint = event.source === 'backoff' && event.response && waitHint(event.response);
  return hint ? { waitingFor: 'server', nextRetryAt: wallClock() + hint } : undefined;
}
