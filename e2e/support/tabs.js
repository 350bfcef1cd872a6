import { test as base } from '@playwright/test';
import { startSite } from './site.js';

/**
 * `site(handler)` starts a loopback site, whose `open()` gives a new tab on it. A test fails if a
 * tab throws or leaves a rejection unhandled. `tab.logs` has what steadfetch wrote to the console.
 */
export const test = base.extend({
  site: async ({ context }, use) => {
    const servers = [];
    const uncaught = [];
    await use(async (handler) => {
      const server = await startSite(handler);
      servers.push(server);
      const open = async (prepare) => {
        const tab = Object.assign(await context.newPage(), { logs: [] });
        tab.on('pageerror', (error) => uncaught.push(error));
        tab.on(
          'console',
          (line) => line.text().startsWith('steadfetch') && tab.logs.push(line.text()),
        );
        if (prepare) await tab.addInitScript(prepare);
        await tab.goto(server.url);
        return tab;
      };
      return { url: server.url, open };
    });
    await Promise.all(servers.map((server) => server.close()));
    base.expect(uncaught).toEqual([]);
  },
});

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
