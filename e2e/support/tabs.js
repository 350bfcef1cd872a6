import { withBrowsers } from './engines.js';
import { startSite } from './site.js';

/**
 * `site(handler)` starts a loopback site, whose `open()` gives a new tab on it. A test fails if a
 * tab throws or leaves a rejection unhandled. `tab.logs` has what steadfetch wrote to the console.
 */
export const test = withBrowsers.extend({
  engine: ['Chromium', { option: true }],
  site: async ({ context, engine, firefox, cachingChromium }, use) => {
    const launch = { Firefox: firefox, 'Chromium with its page cache': cachingChromium }[engine];
    const browser = launch ? await launch() : context;
    const servers = [];
    const tabs = [];
    const uncaught = [];
    await use(async (handler) => {
      const server = await startSite(handler);
      servers.push(server);
      const open = async (prepare) => {
        const tab = Object.assign(await browser.newPage(), { logs: [] });
        tabs.push(tab);
        tab.on('pageerror', (error) => uncaught.push(error));
        tab.on(
          'console',
          (line) => line.text().startsWith('steadfetch') && tab.logs.push(line.text()),
        );
        if (prepare)
          await (launch ? tab.evaluateOnNewDocument(prepare) : tab.addInitScript(prepare));
        await tab.goto(server.url);
        return tab;
      };
      return { url: server.url, open };
    });
    if (launch) await Promise.all(tabs.map((tab) => tab.isClosed() || tab.close()));
    await Promise.all(servers.map((server) => server.close()));
    test.expect(uncaught).toEqual([]);
  },
});

/** Declares the same tests for each engine. Only 'Chromium' gives Playwright's own kind of tab. */
export function inEngines(engines, declare) {
  for (const engine of engines) {
    test.describe(engine, () => {
      test.use({ engine });
      declare(engine);
    });
  }
}

/** The names of the Web Locks that the origin holds or waits for. */
export const locksOf = (tab) =>
  tab.evaluate(async () => {
    const { held, pending } = await navigator.locks.query();
    return { held: held.map(({ name }) => name), pending: pending.map(({ name }) => name) };
  });

/** Every record of an object store, read without steadfetch. */
export const recordsOf = (tab, database, store) =>
  tab.evaluate(
    async ([database, store]) => {
      const answer = (request) =>
        new Promise((resolve, reject) => {
          request.onsuccess = () => resolve(request.result);
          request.onerror = () => reject(request.error);
        });
      const db = await answer(indexedDB.open(database));
      return answer(db.transaction(store).objectStore(store).getAll()).finally(() => db.close());
    },
    [database, store],
  );

/** Opens a database at `version`, as a later release would. Rejects if a connection blocks it. */
export const upgrade = (tab, database, version) =>
  tab.evaluate(
    ([database, version]) =>
      new Promise((resolve, reject) => {
        const request = indexedDB.open(database, version);
        request.onblocked = () => reject(new Error('The upgrade is blocked'));
        request.onerror = () => reject(request.error);
        request.onsuccess = () => resolve(request.result.close());
      }),
    [database, version],
  );

/** Leaves the origin `bytes` of storage in all. */
export async function limitStorage(tab, bytes) {
  const devtools = await tab.context().newCDPSession(tab);
  const { origin } = new URL(tab.url());
  await devtools.send('Storage.overrideQuotaForOrigin', { origin, quotaSize: bytes });
}

/** Serves the page that `followLink` goes to. */
export const awayPage = (_, response) =>
  response.writeHead(200, { 'content-type': 'text/html' }).end('<link rel="icon" href="data:,">');

/** A tab refuses scripts in the middle of a navigation, so this asks until it has an answer. */
async function untilTrue(tab, condition) {
  const holds = () => tab.evaluate(condition).catch(() => false);
  await test.expect.poll(holds, { timeout: 30_000, intervals: [50] }).toBe(true);
}

export async function followLink(tab) {
  await tab.evaluate(() => {
    window.hasLeft = true;
    setTimeout(() => location.assign('/away'));
  });
  await untilTrue(tab, () => location.pathname === '/away' && document.readyState === 'complete');
}

/** Says whether the page was 'restored' from the back/forward cache, or 'loaded' anew. */
export async function goBack(tab) {
  await tab.evaluate(() => void setTimeout(() => history.back()));
  await untilTrue(tab, () => !!window.steadfetch);
  return tab.evaluate(() => (window.hasLeft ? 'restored' : 'loaded'));
}
