import { setTimeout as pause } from 'node:timers/promises';

/** The heap in use, once garbage has been collected and finalizers have had their turn. */
export async function settledHeap() {
  for (let round = 0; round < 6; round++) {
    await pause(10);
    globalThis.gc();
  }
  return process.memoryUsage().heapUsed;
}
