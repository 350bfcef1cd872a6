import { beforeAll, describe, expect, test } from 'vitest';
import { casesFor } from '../suite/index.js';
import { startFaultServer } from './fault-server.js';

export const serverTraits = ['streams', 'blobs in forms', 'sharing', 'no storage'];

/**
 * Declares the suite's tests for one runtime. `start(server)` makes the runtime call `runSuite`, and
 * rejects if it could not. `files()` gives what the server must serve for that.
 */
export function conformance(runtime, { traits, atOnce = 8, files, start }) {
  describe(runtime, () => {
    let report;
    beforeAll(async () => {
      const server = await startFaultServer({ plan: { traits, atOnce }, files: await files?.() });
      try {
        [report] = await Promise.all([server.report, start(server)]);
      } finally {
        await server.close();
      }
    });

    test.for(Object.keys(casesFor(traits)))('%s', (name) => {
      if (report.outcomes[name] !== 'passed') throw new Error(report.outcomes[name]);
    });

    test('leaves no rejection unhandled', () => expect(report.uncaught).toEqual([]));
  });
}
