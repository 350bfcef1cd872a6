import { isolatesRequests } from '../platform/workers.js';
import { startTimer, type Timer } from './timer.js';

/**
 * For a caller that waits on what another request began. Workers ends a request that has no timer
 * or I/O of its own, and drops the timers of a request that has ended. So there this keeps a timer
 * going, and calls `onBeat` every `ms` in the caller's own request. Elsewhere it does nothing.
 * Call the function that it gives from that same request.
 */
export function startHeartbeat(ms: number, onBeat?: () => void): () => void {
  let timer: Timer | undefined;
  const arm = (): void => {
    timer = startTimer(ms, () => {
      arm();
      onBeat?.();
    });
  };
  if (isolatesRequests()) arm();
  return () => timer?.stop();
}
