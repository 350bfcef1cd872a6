import { check, checkBoolean } from '../options/check.js';
import { isPageActive, onPageReturn } from '../platform/page-activity.js';
import { startWait } from '../time/wait.js';

/** When the hook loads again by itself. */
export interface PollingOptions {
  /** Loads again this many milliseconds after each load has ended. @default false */
  refetchInterval?: number | false | undefined;
  /** Loads again when the user comes back to the page. @default false */
  refetchOnWindowFocus?: boolean | undefined;
  /** Loads again when the browser is back online. @default false */
  refetchOnReconnect?: boolean | undefined;
}

export const isValidInterval = (ms: unknown = false): boolean =>
  ms === false || (typeof ms === 'number' && ms > 0);

export function checkPolling(options: PollingOptions): void {
  const { refetchInterval, refetchOnWindowFocus = false, refetchOnReconnect = false } = options;
  const expected = 'a number of milliseconds above 0, or false for none';
  check(isValidInterval(refetchInterval), 'refetchInterval', refetchInterval, expected);
  checkBoolean('refetchOnWindowFocus', refetchOnWindowFocus);
  checkBoolean('refetchOnReconnect', refetchOnReconnect);
}

/**
 * Calls `load` once, when it is due, the server's wait is over, and the page is on show and online.
 * Gives a function that calls it off.
 */
export function scheduleLoad(
  { refetchInterval, refetchOnWindowFocus, refetchOnReconnect }: PollingOptions,
  sinceLastLoad: number,
  serverWaitLeft: () => number,
  load: () => void,
): () => void {
  const interval = (isValidInterval(refetchInterval) && refetchInterval) || Infinity;
  if (interval === Infinity && !refetchOnWindowFocus && !refetchOnReconnect) return () => {};
  let timer: { stop(): void } | undefined;
  let isDue = false;

  function becomeDue(): void {
    isDue = true;
    if (!isPageActive()) return;
    stop();
    load();
  }
  function dueIn(ms: number): void {
    timer?.stop();
    timer = startWait(Math.max(ms, serverWaitLeft()), becomeDue);
  }
  function stop(): void {
    timer?.stop();
    stopListening();
  }

  const stopListening = onPageReturn((cause) => {
    if (!isDue && !(cause === 'focus' ? refetchOnWindowFocus : refetchOnReconnect)) return;
    if (serverWaitLeft() > 0) dueIn(0);
    else becomeDue();
  });
  if (interval < Infinity) dueIn(interval - sinceLastLoad);
  return stop;
}
