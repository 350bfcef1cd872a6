import { check } from '../options/check.js';
import type { OptionalSignal } from '../platform/abort.js';
import { notify } from '../retry/events.js';
import { abortable } from '../time/abort.js';
import { startTimer, type Timer } from '../time/timer.js';

export interface TickReader {
  /** Waits for a tick. False when the ticks have ended, or `ms` have passed. */
  next(ms: number, signal: OptionalSignal): Promise<boolean>;
  close(): void;
}

export function readTicks(ticks: AsyncIterable<unknown>): TickReader {
  check(ticks?.[Symbol.asyncIterator], 'ticks', ticks, 'an async iterable');
  const iterator = ticks[Symbol.asyncIterator]();
  return {
    async next(ms, signal) {
      let timer: Timer | undefined;
      const tick = new Promise<boolean>((resolve, reject) => {
        if (ms < Infinity) timer = startTimer(ms, () => resolve(false));
        iterator.next().then(({ done }) => resolve(!done), reject);
      });
      try {
        return await abortable(tick, signal);
      } finally {
        timer?.stop();
      }
    },
    close() {
      // This is not awaited, since a generator does not return until its next tick.
      notify(() => iterator.return?.());
    },
  };
}
