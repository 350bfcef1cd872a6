import { expect } from '@playwright/test';
import { callThrough, expectRightResult, faultServer, faults } from '../test/support/faults.js';
import { test } from './support/engines.js';

// The default backoff first waits 200 to 400 ms.
const floor = { gap: [200, 3000] };

/** What changes when a page cannot read the wait headers. */
const whenHidden = {
  '429 with Retry-After': floor,
  '429 with retry-after-ms': floor,
  '429 with RateLimit': floor,
  '503 with a date from a slow clock': floor,
  '403 with a spent quota': { error: 'HTTPError', status: 403, requests: 1, gap: undefined },
  '429 with an hour to wait': { ...floor, requests: 4, took: [200 + 400 + 800, 6000] },
  'an abort during the wait': { options: { retry: [5000] } },
};

for (const engine of ['Chromium', 'a Web Worker', 'Firefox']) {
  for (const expose of [true, false]) {
    const headers = expose ? 'exposed' : 'hidden by CORS';

    test(`in ${engine}, each socket fault ends rightly with the wait headers ${headers}`, async ({
      open,
    }) => {
      const { run } = await open(engine);
      const queue = faults.map((fault) => ({ ...fault, ...(!expose && whenHidden[fault.name]) }));
      const server = await faultServer();
      const check = async (fault) => {
        const { url, log } = server.play(fault, { expose });
        const outcome = await run(callThrough, url, fault);
        expectRightResult(
          expect.configure({ soft: true, message: fault.name }),
          fault,
          outcome,
          log,
        );
      };
      // Fewer than a browser's six connections to a host, as its queue would eat into the timeout.
      const lanes = Array.from({ length: 5 }, async () => {
        while (queue.length) await check(queue.shift());
      });
      await Promise.all(lanes).finally(server.close);
    });
  }
}
