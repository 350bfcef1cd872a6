import { afterAll, beforeAll, describe } from 'vitest';
import { floor } from '../test/support/floor.js';
import { browsers } from './support/browsers.js';
import { conformance } from './support/conformance.js';
import { scriptToAge } from './support/old-browser.js';
import { tabTests } from './support/tab-tests.js';
import { bundle } from './support/tools.js';

const html = '<!doctype html><title>steadfetch</title><link rel="icon" href="data:,">';
const suite = () => bundle(`export * from './suite/index.js'`, { globalName: 'suite' });

for (const { name, oldest, found, launch } of browsers) {
  describe.skipIf(!found)(name, () => {
    let browser;
    beforeAll(async () => {
      browser = await launch();
    });
    afterAll(() => browser?.close());

    const versions = {
      'as it is': '',
      [`without what ${oldest} ${floor[oldest]} lacks`]: scriptToAge(oldest),
    };
    for (const [version, prelude] of Object.entries(versions)) {
      conformance(version, {
        traits: ['streams', 'blobs in forms', 'sharing'],
        // A browser opens six connections to a server, and a request that waits for one times out.
        atOnce: 4,
        files: async () => ({
          '/': `${html}<script src="/suite.js"></script>`,
          '/suite.js': `${prelude}\n${await suite()}`,
        }),
        async start({ url }) {
          const page = await browser.newPage();
          await page.goto(url);
          await page.evaluate('suite.runSuite(location.origin)');
          await page.close();
        },
      });
    }

    tabTests(() => browser);
  });
}
