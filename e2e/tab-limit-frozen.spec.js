// biome-ignore-all lint/suspicious/noDebugger: the debugger stops a tab at an exact point
import { expect } from '@playwright/test';
import puppeteer from 'puppeteer-core';
import { findChromium } from '../.ci/tools.js';
import { database, minute, pause, take } from './support/tab-limit.js';
import { locksOf, test } from './support/tabs.js';

const refused = { wait: expect.any(Number) };

/** Stops the tab at the `window.stopAt`th answer that it gets from Web Locks or IndexedDB. */
function addBreakpoints() {
  window.answers = [];
  // No sweep falls due after the first, so every later call passes the same points.
  performance.now = () => 0;
  const heard = (what, event) => {
    if (answers.push(what) !== window.stopAt && what !== window.stopAt) return;
    debugger;
    if (window.staysStopped) event.stopImmediatePropagation();
  };
  const { request } = LockManager.prototype;
  LockManager.prototype.request = function (name, options, work) {
    return request.call(this, name, options, (lock) => heard('lock') ?? work(lock));
  };
  const listen = (prototype, method, ...events) => {
    const original = prototype[method];
    prototype[method] = function (...args) {
      const target = original.apply(this, args);
      for (const type of events) {
        target.addEventListener(type, (event) => heard(`${method} ${type}`, event));
      }
      return target;
    };
  };
  listen(IDBFactory.prototype, 'open', 'upgradeneeded');
  listen(IDBDatabase.prototype, 'transaction', 'complete');
  listen(IDBIndex.prototype, 'get', 'success');
  listen(IDBObjectStore.prototype, 'add', 'success');
}

/** Starts `action` in the tab, and resolves once the tab has stopped at `stopAt`. */
async function stop(tab, stopAt, action) {
  const devtools = await tab.context().newCDPSession(tab);
  await devtools.send('Debugger.enable');
  await tab.evaluate((stopAt) => void Object.assign(window, { stopAt, answers: [] }), stopAt);
  const stopped = new Promise((resolve) => devtools.once('Debugger.paused', resolve));
  const outcome = action().catch(String);
  await stopped;
  return { thaw: () => devtools.send('Debugger.disable').then(() => outcome) };
}

const takeAll = async (tab, rate, options) => {
  let granted = 0;
  while ((await take(tab, rate, options)) === 'granted') granted++;
  return granted;
};

test('a tab stopped at any point of a call blocks nobody, and overwrites nothing', async ({
  site,
}) => {
  const { open } = await site();
  const [frozen, awake] = [await open(addBreakpoints), await open()];
  const rate = { limit: 3, window: minute };
  await take(frozen, rate, { key: 'first' });
  await frozen.evaluate(() => answers.splice(0));
  await take(frozen, rate);
  const points = await frozen.evaluate(() => answers);
  expect(points).toEqual(expect.arrayContaining(['lock', 'get success', 'add success']));

  for (let point = 1; point <= points.length; point++) {
    const options = { key: `point ${point}` };
    await take(awake, rate, options);
    const { thaw } = await stop(frozen, point, () => take(frozen, rate, options));
    const granted = await takeAll(awake, rate, options);
    const late = (await thaw()) === 'granted' ? 1 : 0;
    expect(granted + late, options.key).toBe(2);
    expect(await take(awake, rate, options)).toEqual(refused);
  }
  expect([...frozen.logs, ...awake.logs]).toEqual([]);
});

test('a tab that the browser has frozen with the lock blocks nobody', async ({ site }) => {
  const { url } = await site();
  // Playwright keeps its pages visible, and Chromium freezes only hidden ones.
  const args = process.getuid?.() === 0 ? ['--no-sandbox'] : [];
  const browser = await puppeteer.launch({ executablePath: findChromium(), args });
  try {
    const [frozen, awake] = [await browser.newPage(), await browser.newPage()];
    const warnings = [];
    for (const tab of [frozen, awake]) {
      tab.on('console', (line) => warnings.push(line.text()));
      await tab.goto(url);
    }
    const rate = { limit: 3, window: minute };
    await take(frozen, rate);
    await awake.evaluate(
      (name) =>
        new Promise((held) => {
          const { promise, resolve } = Promise.withResolvers();
          window.release = resolve;
          navigator.locks.request(name, () => held() ?? promise);
        }),
      database,
    );
    // It asks for the lock as it freezes, so it is granted one that it cannot give back.
    await frozen.evaluate((rate) => {
      const ask = () => store.take('', { rates: [rate], cost: 1, margin: 60_000 });
      document.addEventListener('freeze', () => Object.assign(window, { late: ask() }));
    }, rate);
    const devtools = await frozen.createCDPSession();
    await devtools.send('Page.setWebLifecycleState', { state: 'frozen' });
    await expect.poll(() => locksOf(awake)).toEqual({ held: [database], pending: [database] });
    await awake.evaluate(() => release());
    await expect.poll(() => locksOf(awake)).toEqual({ held: [database], pending: [] });

    expect(await takeAll(awake, rate)).toBe(2);
    await devtools.send('Page.setWebLifecycleState', { state: 'active' });
    expect(await frozen.evaluate(() => late)).toEqual(refused);
    expect(warnings).toEqual([]);
  } finally {
    await browser.close();
  }
});

test('a tab that closes with the lock blocks nobody', async ({ site }) => {
  const { open } = await site();
  const [closing, tab] = [await open(addBreakpoints), await open()];
  const rate = { limit: 3, window: minute };
  // Closing a tab lifts its breakpoint first, and it could take its slot in that moment.
  await closing.evaluate(() => void Object.assign(window, { staysStopped: true }));
  await stop(closing, 'get success', () => take(closing, rate));
  expect((await locksOf(tab)).held).toEqual([database]);
  await closing.close();
  expect(await takeAll(tab, rate)).toBe(3);
  expect(tab.logs).toEqual([]);
});

test('a tab that thaws neither uses an expired slot nor blames the storage', async ({ site }) => {
  const { open } = await site();
  const [frozen, awake] = [await open(addBreakpoints), await open()];
  const rate = { limit: 1, window: 3500 };
  const { thaw } = await stop(frozen, 'add success', () => take(frozen, rate, { margin: 0 }));
  expect(await take(awake, rate)).toEqual(refused);
  await expect.poll(() => take(awake, rate), { timeout: 15_000 }).toBe('granted');
  expect(await thaw()).toEqual(refused);
  expect(frozen.logs).toEqual([]);
});

test('while a stopped tab is creating the database, the others limit alone', async ({ site }) => {
  const { open } = await site();
  const [frozen, awake] = [await open(addBreakpoints), await open()];
  const rate = { limit: 2, window: minute };
  const { thaw } = await stop(frozen, 'open upgradeneeded', () => take(frozen, rate, { key: 'a' }));
  expect(await takeAll(awake, rate, { key: 'b' })).toBe(2);
  expect(awake.logs).toEqual([expect.stringMatching(/falls back to memory.*not answered/)]);
  expect(await thaw()).toBe('granted');
  await pause(frozen, minute, 'c');
  await expect.poll(() => take(awake, rate, { key: 'c' })).toEqual({ ...refused, paused: true });
});
