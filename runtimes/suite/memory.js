import { createClient, createFetch } from 'steadfetch';
import { pause } from './check.js';

async function heapSize() {
  // A finalizer runs some time after one collection, and what it lets go of needs another.
  for (let round = 0; round < 4; round++) {
    globalThis.gc();
    await pause(30);
  }
  return globalThis.process.memoryUsage().heapUsed;
}

/** These run alone, after the others, where the runtime lets a test collect garbage. */
export const memory = {};

for (const [name, create] of Object.entries({ createFetch, createClient })) {
  memory[`${name} leaves nothing on a long-lived signal`] = async ({ origin }) => {
    const calls = 2000;
    const { signal } = new AbortController();
    const send = create({ totalTimeout: 60_000, fetch: async () => new Response(null) });
    async function sizeAfterCalls() {
      for (let call = 0; call < calls; call++) {
        await send(origin, { signal });
        // A WeakRef holds its target until the task ends.
        if (call % 200 === 0) await pause(0);
      }
      return heapSize();
    }
    // The compiler and tables that grow once add to some rounds. A leak adds to every round.
    const growth = [];
    let before = await sizeAfterCalls();
    while (growth.length < 4) {
      const after = await sizeAfterCalls();
      if (after - before < 20 * calls) return;
      growth.push(Math.round((after - before) / calls));
      before = after;
    }
    throw new Error(`Each call left ${growth.join(', ')} bytes`);
  };
}
