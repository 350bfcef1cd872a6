import { expect } from '@playwright/test';
import {
  add,
  database,
  drained,
  hour,
  itemsRunIn,
  jobsOf,
  openQueue,
  refusalOf,
  runsOf,
} from './support/outbox.js';
import { minute, take } from './support/tab-limit.js';
import { inEngines, recordsOf, test } from './support/tabs.js';

const slowly = { timeout: 20_000 };

inEngines(['Chromium', 'Firefox'], () => {
  test('a key waits for its job in another tab, and other keys go on', async ({ site }) => {
    const { open } = await site();
    const [first, second] = [await open(), await open()];
    await openQueue(first, 'hang', { concurrency: 1 });
    await add(first, 'a1', { key: 'a' });
    await expect.poll(() => itemsRunIn(first)).toEqual(['a1']);
    await openQueue(second);
    await add(second, 'a2', { key: 'a' });
    await add(first, 'a3', { key: 'a' });
    await add(second, 'b1', { key: 'b' });
    await expect.poll(() => itemsRunIn(second)).toEqual(['b1']);
    await first.close();
    await drained(second);
    expect(await itemsRunIn(second)).toEqual(['b1', 'a1', 'a2', 'a3']);
  });

  test('a key goes on only once its dead job has been reported', async ({ site }) => {
    const { open } = await site();
    const [first, second] = [await open(), await open()];
    await openQueue(first, 'die', { takeDead: 'hang', concurrency: 1 });
    await add(first, 'a1', { key: 'a' });
    await expect.poll(() => first.evaluate(() => dead.length)).toBe(1);
    await openQueue(second);
    await add(second, 'a2', { key: 'a' });
    await add(second, 'b1');
    await expect.poll(() => itemsRunIn(second)).toEqual(['b1']);
    await first.close();
    await drained(second);
    expect(await itemsRunIn(second)).toEqual(['b1', 'a2']);
    expect(second.logs).toEqual([expect.stringMatching(/failed \(permanent\) with RangeError/)]);
    expect(await jobsOf(second)).toMatchObject([{ item: 'a1', key: 'a', reported: true }]);
  });

  test("a paused tab sees another's jobs change, and can remove one", async ({ site }) => {
    const { open } = await site();
    const [worker, viewer] = [await open(), await open()];
    await openQueue(worker, 'hang');
    await openQueue(viewer);
    await viewer.evaluate(() => {
      queue.pause();
      queue.subscribe(async () => {
        window.shown = (await queue.jobs()).map(({ item, state }) => `${item} ${state}`);
      });
    });
    const shown = () => viewer.evaluate(() => window.shown);
    const running = await add(worker, 'now');
    const waiting = await add(worker, 'later', { delay: hour });
    await expect.poll(shown).toEqual(['now running', 'later waiting']);
    const remove = (id) => viewer.evaluate((id) => queue.remove(id), id);
    expect([await remove(running), await remove(waiting)]).toEqual([false, true]);
    await worker.evaluate(() => finish());
    await drained(worker);
    await expect.poll(shown).toEqual([]);
    expect(await runsOf(viewer)).toEqual([]);
  });

  test('three tabs share their jobs without spinning on locks', async ({ site }) => {
    const { open } = await site();
    const countRequests = () => {
      const { request } = LockManager.prototype;
      window.requests = 0;
      LockManager.prototype.request = function (...args) {
        requests++;
        return request.apply(this, args);
      };
    };
    const tabs = [await open(countRequests), await open(countRequests), await open(countRequests)];
    for (const tab of tabs) await openQueue(tab);
    await tabs[0].evaluate(async () => {
      for (let item = 0; item < 40; item++) await queue.add(item);
    });
    await Promise.all(tabs.map(drained));
    expect((await Promise.all(tabs.map(runsOf))).flat()).toHaveLength(40);
    for (const tab of tabs) expect(await tab.evaluate(() => requests)).toBeLessThan(40 * 15);
  });

  test('tabs whose onFailure throws do not pass a dead job round', async ({ site }) => {
    const { open } = await site();
    const tabs = [await open(), await open()];
    for (const tab of tabs) await openQueue(tab, 'die', { takeDead: 'fail' });
    await add(tabs[0], 'a');
    const reports = () => Promise.all(tabs.map((tab) => tab.evaluate(() => dead.length)));
    await expect.poll(reports).toEqual([1, 1]);
    await tabs[0].evaluate(() => steadfetch.sleep(300));
    expect(await reports()).toEqual([1, 1]);
  });

  test('a tab of release 0.1 hears of new jobs, but not of those with a key', async ({ site }) => {
    const { open } = await site();
    const [old, tab] = [await open(), await open()];
    await old.evaluate((name) => {
      window.heard = new Set();
      window.channel = new BroadcastChannel(name);
      channel.onmessage = ({ data }) => typeof data === 'string' && heard.add(data);
    }, database);
    await openQueue(tab);
    await add(tab, 'keyed', { key: 'a' });
    await drained(tab);
    const id = await add(tab, 'plain');
    await expect.poll(() => old.evaluate(() => [...heard])).toEqual([id]);
  });

  test('no method hangs behind a blocked database, and the queue recovers', async ({ site }) => {
    const { open } = await site();
    const [blocker, tab] = [await open(), await open()];
    await openQueue(tab);
    // The queue must have made its database before the blocker opens it.
    await tab.evaluate(() => queue.size());
    await blocker.evaluate(async (name) => {
      const answer = (request, type) => new Promise((done) => request.addEventListener(type, done));
      window.db = (await answer(indexedDB.open(name), 'success')).target.result;
      // The deletion is held up either way, so a `blocked` event that does not come is not waited for.
      const ignored = answer(db, 'versionchange').then(() => steadfetch.sleep(3000));
      await Promise.race([answer(indexedDB.deleteDatabase(name), 'blocked'), ignored]);
    }, database);
    const errors = await tab.evaluate(() => {
      const other = steadfetch.retryQueue(() => {}, {
        store: steadfetch.indexedDbQueueStore('jobs'),
      });
      const calls = [queue.add('refused'), queue.size(), queue.jobs(), queue.remove('a')];
      calls.push(queue.drained(), other.add('refused'), other.close());
      return Promise.all(calls.map((call) => call.then(() => 'resolved', String)));
    });
    expect(errors).toEqual([
      ...Array(6).fill(expect.stringMatching(/does not answer/)),
      'resolved',
    ]);
    await blocker.evaluate(() => db.close());
    expect(await refusalOf(tab)).toBe('added');
    await drained(tab);
    expect(await itemsRunIn(tab)).toEqual(['x']);
  });

  test('a job that add refused behind an endless transaction is not kept', async ({ site }) => {
    const { open } = await site();
    const [blocker, tab] = [await open(), await open()];
    await openQueue(tab);
    await blocker.evaluate(async (name) => {
      const request = indexedDB.open(name);
      await new Promise((opened) => request.addEventListener('success', opened));
      const jobs = request.result.transaction('jobs', 'readwrite').objectStore('jobs');
      const keepBusy = () => window.isDone || jobs.count().addEventListener('success', keepBusy);
      keepBusy();
    }, database);
    expect(await refusalOf(tab)).toMatch(/does not answer/);
    await blocker.evaluate(() => void Object.assign(window, { isDone: true }));
    await expect.poll(() => jobsOf(tab), slowly).toEqual([]);
    expect(await runsOf(tab)).toEqual([]);
  });

  test("a limiter's write that loses to another tab's leaves no slot behind", async ({ site }) => {
    const { open } = await site();
    // Without the lock to make them take turns, the tabs' writes collide all the time.
    const grantEveryLock = () => {
      LockManager.prototype.request = async (_name, _options, work) => work({});
    };
    const tabs = [await open(grantEveryLock), await open(grantEveryLock)];
    await take(tabs[0], { limit: 1000, window: minute });
    const takeMany = async (cost) => {
      const store = steadfetch.tabLimitStore('api');
      const claim = { rates: [{ limit: 1000, window: 60_000 }], cost, margin: 60_000 };
      for (let n = 0; n < 20; n++) await store.settle('', (await store.take('', claim)).slot);
    };
    await Promise.all(tabs.map((tab, index) => tab.evaluate(takeMany, index + 2)));
    const slots = await recordsOf(tabs[0], 'steadfetch:limit:api', 'slots');
    expect(slots.reduce((sum, { from, to }) => sum + to - from, 0)).toBe(1 + 20 * 2 + 20 * 3);
  });
});
