import { isolatesRequests } from '../platform/workers.js';
import { now } from '../time/clock.js';
import { startHeartbeat } from '../time/heartbeat.js';

interface Watch {
  missedBeats: number;
  onOrphaned(): void;
}

const beat = 50;
const mostMissed = 3;
const watches = /* @__PURE__ */ new Set<Watch>();
let sweptAt = 0;

const ignore = (): void => {};

/** Beats are counted in place of time, so that a stalled isolate does not look like ended requests. */
function sweep(): void {
  if (Math.abs(now() - sweptAt) < beat) return;
  sweptAt = now();
  for (const watch of watches) {
    if (++watch.missedBeats > mostMissed && watches.delete(watch)) watch.onOrphaned();
  }
}

/**
 * On Workers, a timer, a store call or a slot belongs to one request, and is dropped without a word
 * when that ends. This keeps the current request alive, and if it ends all the same, has another
 * request call `onOrphaned`. It gives a function that stops watching. Elsewhere it does nothing.
 */
export function watchRequest(onOrphaned: () => void): () => void {
  if (!isolatesRequests()) return ignore;
  const watch = { missedBeats: 0, onOrphaned };
  watches.add(watch);
  const stopHeartbeat = startHeartbeat(beat, () => {
    watch.missedBeats = 0;
    if (watches.has(watch)) sweep();
    // It was stopped from another request, which cannot clear this one's timer.
    else stopHeartbeat();
  });
  return () => {
    watches.delete(watch);
    stopHeartbeat();
  };
}
