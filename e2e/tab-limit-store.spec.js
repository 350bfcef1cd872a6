import { expect } from '@playwright/test';
import {
  database,
  inEachEngine,
  minute,
  pause,
  setClock,
  take,
  test,
} from './support/tab-limit.js';
import { limitStorage, recordsOf, upgrade } from './support/tabs.js';

const noon = 1_700_000_000_000;
const one = { limit: 1, window: minute };
const two = { limit: 2, window: minute };
const refused = { wait: expect.any(Number) };

async function openAt(tabs, time) {
  const tab = await (await tabs()).open();
  await setClock(tab, time);
  return tab;
}

inEachEngine((engine) => {
  test('the window and the pause survive a reload', async ({ tabs }) => {
    const tab = await openAt(tabs, noon);
    await take(tab, one);
    await pause(tab, 5000, 'paused');
    await tab.reload();
    await setClock(tab, noon + 1000);
    expect(await take(tab, one)).toEqual({ wait: 59_000 });
    expect(await take(tab, one, { key: 'paused' })).toEqual({ wait: 4000, paused: true });
  });

  test("a closed tab's slot in flight frees after its margin and a window", async ({ tabs }) => {
    const { open } = await tabs();
    const [closed, tab] = [await open(), await open()];
    await setClock(closed, noon);
    await take(closed, one, { margin: 500 });
    await closed.close();
    await setClock(tab, noon + minute + 499);
    expect(await take(tab, one)).toEqual({ wait: 1 });
    await setClock(tab, noon + minute + 500);
    expect(await take(tab, one)).toBe('granted');
  });

  test('a clock that jumps back a day neither frees nor locks the bucket', async ({ tabs }) => {
    const tab = await openAt(tabs, noon);
    await take(tab, one);
    await pause(tab, 5000);
    const yesterday = noon - 86_400_000;
    const decisions = [];
    for (const elapsed of [0, 4000, 5000, minute]) {
      await setClock(tab, yesterday + elapsed);
      decisions.push(await take(tab, one));
    }
    expect(decisions).toEqual([
      { wait: 5000, paused: true },
      { wait: 1000, paused: true },
      { wait: 55_000 },
      'granted',
    ]);
  });

  test('limiters with different rates and margins count each other', async ({ tabs }) => {
    const tab = await openAt(tabs, noon);
    const short = { limit: 3, window: 100 };
    await take(tab, two, { margin: 900 });
    await take(tab, short, { margin: 200 });
    await setClock(tab, noon + 2000);
    expect(await take(tab, two)).toEqual({ wait: minute - 1800 });
    expect(await take(tab, short, { cost: 1 })).toBe('granted');
    expect(await take(tab, two)).toEqual({ wait: minute - 1100 });
    expect(await take(tab, two, { cost: 2 })).toEqual({ wait: minute });
  });

  test('every decision is that of a plain list of slots', async ({ tabs }) => {
    const tab = await (await tabs()).open();
    const { got, expected } = await tab.evaluate(async (time) => {
      Date.now = () => time;
      let seed = 1;
      const pick = (...choices) => {
        seed = (seed * 48271) % 2147483647;
        return choices[seed % choices.length];
      };
      const store = steadfetch.tabLimitStore('api');
      const rates = [
        { limit: 4, window: 100 },
        { limit: 12, window: 500 },
      ];
      const slots = [];
      const waitFor = ({ limit, window }, cost) => {
        const ends = slots.map(({ start, cost }) => [Math.min(start, time) + window - time, cost]);
        const usedAfter = (wait) =>
          ends.reduce((sum, [end, n]) => sum + (end > wait ? n : 0), cost);
        const waits = [0, ...ends.map(([end]) => end)];
        return Math.min(...waits.filter((wait) => wait >= 0 && usedAfter(wait) <= limit + 1e-9));
      };
      const [got, expected] = [[], []];
      for (let step = 0; step < 300; step++) {
        time += pick(0, 0, 1, 10, 40, 90);
        const [cost, margin] = [pick(1, 1, 3, 0.1, 0.7), pick(0, 30, 200)];
        expected.push(Math.max(...rates.map((rate) => waitFor(rate, cost))));
        const { slot, wait = 0 } = await store.take('', { rates, cost, margin });
        got.push(wait);
        if (slot) slots.push({ slot, cost, start: time + margin });
        const flight = pick(undefined, ...slots.filter(({ start }) => start > time));
        if (!flight) continue;
        const ending = pick('settle', 'settle', 'refund');
        Object.assign(flight, { start: time }, ending === 'refund' && { cost: 0 });
        await store[ending]('', flight.slot);
      }
      return { got, expected };
    }, noon);
    expect(got).toEqual(expected);
    expect(new Set(expected).size).toBeGreaterThan(20);
    expect(tab.logs).toEqual([]);
  });

  test('a token bucket refills evenly, and survives a reload', async ({ tabs }) => {
    const tab = await openAt(tabs, noon);
    const rate = { limit: 1, window: 1000, burst: 3 };
    await take(tab, rate, { cost: 3 });
    await tab.reload();
    // It never rests, so its level outlives the slots that made it.
    for (let second = 1; second <= 8; second++) {
      await setClock(tab, noon + second * 1000 - 250);
      expect(await take(tab, rate)).toEqual({ wait: 250 });
      await setClock(tab, noon + second * 1000);
      expect(await take(tab, rate)).toBe('granted');
    }
    expect(await recordsOf(tab, database, 'slots')).toHaveLength(3);
    expect(tab.logs).toEqual([]);
  });

  test('a window that takes more than the burst only empties a token bucket', async ({ tabs }) => {
    const tab = await openAt(tabs, noon);
    await take(tab, { limit: 100, window: minute }, { cost: 100 });
    expect(await take(tab, { limit: 1, window: 1000, burst: 3 })).toEqual({ wait: 1000 });
  });

  test('expired slots and idle buckets are dropped, and the rest kept', async ({ tabs }) => {
    const tab = await openAt(tabs, noon);
    const brief = { limit: 5, window: 1000 };
    await take(tab, brief, { key: 'idle' });
    await take(tab, one, { key: 'long' });
    await pause(tab, minute, 'paused');
    for (const elapsed of [0, 900, 1800]) {
      await setClock(tab, noon + elapsed);
      await take(tab, brief, { key: 'busy' });
    }
    const keys = async (store) =>
      (await recordsOf(tab, database, store)).map(({ key }) => key).sort();
    const keysAfterUse = () => take(tab, one, { key: 'long' }).then(() => keys('buckets'));
    await expect.poll(keysAfterUse).toEqual(['busy', 'long', 'paused']);
    expect(await keys('slots')).toEqual(['busy', 'busy', 'long']);
  });

  test('tabs that race without the lock still grant exactly the limit', async ({ tabs }) => {
    const { open } = await tabs();
    const grantAtOnce = () => {
      LockManager.prototype.request = async (_name, _options, work) => work({});
    };
    const racers = [await open(grantAtOnce), await open(grantAtOnce), await open(grantAtOnce)];
    const rate = { limit: 40, window: minute };
    const decisions = await Promise.all(
      racers.flatMap((tab) => Array.from({ length: 20 }, () => take(tab, rate))),
    );
    expect(decisions.filter((decision) => decision === 'granted')).toHaveLength(40);
    // A write that lost the race has left nothing behind.
    const slots = await recordsOf(racers[0], database, 'slots');
    expect(slots.map(({ from }) => from)).toEqual(Array.from({ length: 40 }, (_, n) => n));
    expect(racers.flatMap((tab) => tab.logs)).toEqual([]);
  });

  test.describe('the stored format', () => {
    // Users have this on their disks. Never edit it: every release must open it.
    function writeVersion1() {
      const request = indexedDB.open('steadfetch:limit:api', 1);
      request.onupgradeneeded = () => {
        const buckets = request.result.createObjectStore('buckets', { keyPath: 'revision' });
        buckets.createIndex('key', 'key', { unique: true });
        buckets.createIndex('idleAt', 'idleAt');
        const slots = request.result.createObjectStore('slots', {
          keyPath: ['key', 'start', 'to'],
        });
        slots.createIndex('to', ['key', 'to']);
        buckets.add({
          revision: '1-2',
          key: '',
          time: 1700000050000,
          savedAt: 1700000000000,
          idleAt: 1700000060400,
          pausedUntil: 1700000052000,
          keep: 60000,
          total: 8,
          inFlight: [{ id: '3-4', cost: 1, start: 1700000050400 }],
        });
        slots.add({ key: '', start: 1700000040000, from: 7, to: 8 });
      };
      return new Promise((resolve) => {
        request.onsuccess = () => resolve(request.result.close());
      });
    }

    test('version 1 opens', async ({ tabs }) => {
      const tab = await openAt(tabs, noon + 500);
      await tab.evaluate(writeVersion1);
      expect(await take(tab, two)).toEqual({ wait: 1500, paused: true });
      await setClock(tab, noon + 2000);
      expect(await take(tab, two)).toEqual({ wait: 48_000 });
      expect(await take(tab, two, { cost: 2 })).toEqual({ wait: 58_400 });
      expect(await take(tab, { limit: 3, window: minute })).toBe('granted');
      expect(tab.logs).toEqual([]);
    });

    test('a token bucket counts the slots of version 1, and adds one field', async ({ tabs }) => {
      const tab = await openAt(tabs, noon + 2000);
      await tab.evaluate(writeVersion1);
      const rate = { limit: 1, window: 16_000, burst: 3 };
      expect(await take(tab, rate, { cost: 2 })).toEqual({ wait: 4000 });
      expect(await take(tab, rate)).toBe('granted');
      const [{ tokens }] = await recordsOf(tab, database, 'buckets');
      expect(tokens).toEqual({
        '1:16000:3': { used: expect.closeTo(1.25), time: 1700000052000, total: 9 },
      });
    });

    test('a bucket is written as documented', async ({ tabs }) => {
      const tab = await openAt(tabs, noon);
      await take(tab, two, { key: 'k' });
      await take(tab, two, { key: 'k', cost: 0.5, margin: 500 });
      await pause(tab, 2000, 'k');
      expect(await recordsOf(tab, database, 'buckets')).toEqual([
        {
          revision: expect.any(String),
          key: 'k',
          time: noon,
          savedAt: noon,
          idleAt: noon + 500 + minute,
          pausedUntil: noon + 2000,
          keep: minute,
          total: 1,
          inFlight: [{ id: expect.any(String), cost: 0.5, start: noon + 500 }],
        },
      ]);
      expect(await recordsOf(tab, database, 'slots')).toEqual([
        { key: 'k', start: noon, from: 0, to: 1 },
      ]);
    });

    test('a newer format is left intact, and the tab keeps its count in memory', async ({
      tabs,
    }) => {
      const tab = await (await tabs()).open();
      await take(tab, two);
      await upgrade(tab, database, 2);
      const before = await recordsOf(tab, database, 'buckets');
      expect([await take(tab, two), await take(tab, two)]).toEqual(['granted', refused]);
      expect(await recordsOf(tab, database, 'buckets')).toEqual(before);
      expect(tab.logs).toEqual([expect.stringMatching(/falls back to memory.*newer format/)]);
    });
  });

  test.describe('falls back to memory, and says so once', () => {
    async function expectFallback(tab, reason) {
      const decisions = [await take(tab, two), await take(tab, two), await take(tab, two)];
      expect(decisions).toEqual(['granted', 'granted', refused]);
      await pause(tab, minute, 'paused');
      expect(await take(tab, two, { key: 'paused' })).toEqual({ ...refused, paused: true });
      expect(tab.logs).toEqual([expect.stringMatching(`"api" falls back to memory.*${reason}`)]);
    }

    test('without IndexedDB', async ({ tabs }) => {
      const tab = await (await tabs()).open(() => delete window.indexedDB);
      await expectFallback(tab, 'needs IndexedDB');
    });

    test('without Web Locks', async ({ tabs }) => {
      const tab = await (await tabs()).open(() => delete Navigator.prototype.locks);
      await expectFallback(tab, 'needs Web Locks');
    });

    test('in a sandbox that is refused storage', async ({ tabs }) => {
      test.skip(engine !== 'Chromium', 'It needs Playwright to rewrite a response');
      const tab = await (await tabs()).open();
      await tab.route('**/*', async (route) => {
        const response = await route.fetch();
        const sandbox = {
          'content-security-policy': 'sandbox allow-scripts',
          'access-control-allow-origin': '*',
        };
        await route.fulfill({ response, headers: { ...response.headers(), ...sandbox } });
      });
      await tab.reload();
      await expectFallback(tab, 'refused by the browser');
    });

    test('when storage is full', async ({ tabs }) => {
      test.skip(engine !== 'Chromium', 'It needs the DevTools protocol to set a quota');
      const tab = await (await tabs()).open();
      await limitStorage(tab, 1);
      await expectFallback(tab, 'out of storage');
    });

    test('and shares again when storage is back, without a second burst', async ({ tabs }) => {
      const { open } = await tabs();
      const [tab, other] = [await open(), await open()];
      await tab.evaluate(() => {
        window.hidden = indexedDB;
        delete window.indexedDB;
      });
      expect(await take(tab, one)).toBe('granted');
      await tab.evaluate(() => Object.assign(window, { indexedDB: hidden }) && undefined);
      expect(await take(tab, one)).toEqual(refused);
      expect(await take(other, one)).toBe('granted');
      expect(await take(tab, one, { key: 'new' })).toBe('granted');
      expect(await take(other, one, { key: 'new' })).toEqual(refused);
      expect(tab.logs).toHaveLength(1);
    });
  });
});
