import { expect } from '@playwright/test';
import puppeteer from 'puppeteer-core';
import { findChromium } from '../.ci/tools.js';
import { startSite } from './support/site.js';
import { database, inEachEngine, minute, take, test } from './support/tab-limit.js';
import { locksOf } from './support/tabs.js';

const rate = { limit: 3, window: minute };
const noLocks = { held: [], pending: [] };

/** Runs in a tab. Holds the lock until `release()` is called. */
const holdLock = (name) =>
  new Promise((held) => {
    const { promise, resolve } = Promise.withResolvers();
    window.release = resolve;
    navigator.locks.request(name, () => held() ?? promise);
  });

inEachEngine(() => {
  test('a page that is left withdraws its request, and asks again on its return', async ({
    tabs,
  }) => {
    const { open } = await tabs();
    const [tab, other] = [await open(), await open()];
    await take(tab, rate);
    await other.evaluate(holdLock, database);
    await tab.evaluate(async (rate) => {
      const { request } = LockManager.prototype;
      LockManager.prototype.request = function (...args) {
        LockManager.prototype.request = request;
        queueMicrotask(() => dispatchEvent(new Event('pagehide')));
        return request.apply(this, args);
      };
      window.late = store.take('', { rates: [rate], cost: 1, margin: 0 });
      // Long enough for a page that had stayed to steal the lock.
      await steadfetch.sleep(500);
    }, rate);
    expect(await locksOf(other)).toEqual({ held: [database], pending: [] });
    await other.evaluate(() => release());
    expect(await take(other, rate, { cost: 2 })).toBe('granted');
    const decision = await tab.evaluate(() => dispatchEvent(new Event('pageshow')) && late);
    expect(decision).toEqual({ wait: expect.any(Number) });
    expect(tab.logs).toEqual([]);
  });
});

test('a busy page enters the back/forward cache, blocks nobody, and resumes', async () => {
  const site = await startSite((_, response) => response.end('Away'));
  // Playwright turns the cache off.
  const args = process.getuid?.() === 0 ? ['--no-sandbox'] : [];
  const browser = await puppeteer.launch({ executablePath: findChromium(), args });
  try {
    const [other, tab] = [await browser.newPage(), await browser.newPage()];
    const warnings = [];
    for (const page of [other, tab]) {
      page.on('console', (line) => line.type() === 'warn' && warnings.push(line.text()));
      await page.goto(site.url);
    }
    const devtools = await tab.createCDPSession();
    await devtools.send('Page.enable');
    const obstacles = [];
    devtools.on('Page.backForwardCacheNotUsed', ({ notRestoredExplanations }) =>
      obstacles.push(...notRestoredExplanations.map(({ reason }) => reason)),
    );
    await tab.evaluate(() => {
      const store = steadfetch.tabLimitStore('api');
      const limiter = steadfetch.slidingWindow({ limit: 1e6, window: 1000 }, { store });
      window.calls = 0;
      const callAgain = () => void limiter.run(() => window.calls++).then(callAgain);
      callAgain();
    });
    const calls = () => tab.evaluate(() => window.calls);
    for (let visit = 0; visit < 3; visit++) {
      const before = await calls();
      await expect.poll(calls).toBeGreaterThan(before + 2);
      await tab.goto(`${site.url}/away`);
      await expect.poll(() => locksOf(other)).toEqual(noLocks);
      expect(await take(other, rate, { key: 'other' })).toBe('granted');
      await tab.goBack();
      expect(obstacles).toEqual([]);
      expect(await calls()).toBeGreaterThan(before);
    }
    expect(warnings).toEqual([]);
  } finally {
    await browser.close();
    await site.close();
  }
});
