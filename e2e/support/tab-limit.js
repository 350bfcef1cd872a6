import { test as base } from './engines.js';
import { startSite } from './site.js';

/**
 * `tabs(handler)` starts a loopback site, whose `open()` gives a new tab on it, in the `engine`. A
 * test fails if a tab throws. `tab.logs` has what steadfetch wrote to the console.
 */
export const test = base.extend({
  engine: ['Chromium', { option: true }],
  async tabs({ engine, context, firefox }, use) {
    const [opened, uncaught] = [[], []];
    await use(async (handler) => {
      const server = await startSite(handler);
      opened.push(server);
      async function open(prepare) {
        const owner = engine === 'Firefox' ? await firefox() : context;
        const tab = Object.assign(await owner.newPage(), { logs: [] });
        opened.unshift(tab);
        tab.on('pageerror', (error) => uncaught.push(error));
        tab.on('console', (line) => /^steadfetch/.test(line.text()) && tab.logs.push(line.text()));
        if (prepare) await (tab.addInitScript ?? tab.evaluateOnNewDocument).call(tab, prepare);
        await tab.goto(server.url);
        return tab;
      }
      return { url: server.url, open };
    });
    for (const one of opened) if (!one.isClosed?.()) await one.close();
    base.expect(uncaught).toEqual([]);
  },
});

export function inEachEngine(defineTests) {
  for (const engine of ['Chromium', 'Firefox']) {
    test.describe(engine, () => {
      test.use({ engine });
      defineTests(engine);
    });
  }
}

export const minute = 60_000;
export const database = 'steadfetch:limit:api';

/** Takes a slot, from a token bucket if the rate has a `burst`. Without a `margin` it is settled. */
export const take = (tab, rate, { key = '', cost = 1, margin = null } = {}) =>
  tab.evaluate(
    async ([rate, key, cost, margin]) => {
      window.store ??= steadfetch.tabLimitStore('api');
      const claim = { cost, margin: margin ?? 60_000 };
      const decision = await (rate.burst
        ? store.takeTokens(key, { ...rate, ...claim })
        : store.take(key, { rates: [rate], ...claim }));
      if (!('slot' in decision)) return decision;
      if (margin === null) await store.settle(key, decision.slot);
      return 'granted';
    },
    [rate, key, cost, margin],
  );

export const pause = (tab, ms, key = '') =>
  tab.evaluate(
    ([key, ms]) => {
      window.store ??= steadfetch.tabLimitStore('api');
      return store.pause(key, ms);
    },
    [key, ms],
  );

/** Stops the tab's wall clock at `time`. */
export const setClock = (tab, time) =>
  tab.evaluate((time) => {
    Date.now = () => time;
  }, time);
