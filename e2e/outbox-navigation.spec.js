import { expect } from '@playwright/test';
import {
  add,
  drained,
  hour,
  itemsRunIn,
  openQueue,
  runsOf,
  untilWatched,
} from './support/outbox.js';
import { database as limitDatabase, minute, take } from './support/tab-limit.js';
import { awayPage, followLink, goBack, inEngines, locksOf, test } from './support/tabs.js';

inEngines(['Chromium with its page cache', 'Firefox'], (engine) => {
  // Firefox refuses to cache a page that has a lock or a request for one, before `pagehide` fires.
  const cachesBusyPages = engine !== 'Firefox';

  test('a page that follows a link hands its job over, and resumes on return', async ({ site }) => {
    const { open } = await site(awayPage);
    const [other, leaver] = [await open(), await open()];
    await leaver.evaluate(() => {
      window.runs = [];
      const process = (item, { signal }) => {
        runs.push({ item, signal });
        if (item === 'first') return new Promise(() => {});
      };
      const store = steadfetch.indexedDbQueueStore('jobs');
      window.queue = steadfetch.retryQueue(process, { store });
    });
    await add(leaver, 'first', { key: 'a' });
    await expect.poll(() => leaver.evaluate(() => runs.length)).toBe(1);
    await openQueue(other);
    await untilWatched(other);

    await followLink(leaver);
    await drained(other);
    expect(await itemsRunIn(other)).toEqual(['first']);
    if (!cachesBusyPages) return;
    await other.evaluate(() => queue.pause());
    await add(other, 'second', { key: 'a' });

    expect(await goBack(leaver)).toBe('restored');
    await add(other, 'third', { key: 'a' });
    await drained(other);
    const runs = await leaver.evaluate(() =>
      runs.map(({ item, signal }) => [item, signal.aborted]),
    );
    expect(runs).toEqual([
      ['first', true],
      ['second', false],
      ['third', false],
    ]);
    expect(leaver.logs).toEqual([]);
  });

  test('a page that waits for a job gives up its place as it leaves', async ({ site }) => {
    const { open } = await site(awayPage);
    const [holder, leaver] = [await open(), await open()];
    await openQueue(holder, 'hang');
    await add(holder, 'a');
    await expect.poll(() => runsOf(holder)).toHaveLength(1);
    await openQueue(leaver);
    await untilWatched(holder);
    await followLink(leaver);
    await expect.poll(async () => (await locksOf(holder)).pending).toEqual([]);
    if (!cachesBusyPages) return;
    await holder.close();
    expect(await goBack(leaver)).toBe('restored');
    await drained(leaver);
    expect(await itemsRunIn(leaver)).toEqual(['a']);
  });

  test('a page that has left holds no database open, and reopens both', async ({ site }) => {
    const { open } = await site(awayPage);
    const [other, leaver] = [await open(), await open()];
    const rate = { limit: 1, window: minute };
    await openQueue(leaver);
    await add(leaver, 'deleted', { key: 'a', delay: hour });
    await take(leaver, rate);
    await followLink(leaver);
    // Either would be blocked by an open connection, or evict the page that holds it.
    for (const name of ['steadfetch:queue:jobs', limitDatabase]) {
      await other.evaluate(async (name) => {
        const request = indexedDB.deleteDatabase(name);
        await new Promise((deleted) => request.addEventListener('success', deleted));
      }, name);
    }
    await openQueue(other);
    await other.evaluate(() => queue.pause());
    await add(other, 'missed', { key: 'b' });
    expect(await goBack(leaver)).toBe('restored');
    await expect.poll(() => itemsRunIn(leaver)).toEqual(['missed']);
    await add(leaver, 'new', { key: 'a' });
    await drained(leaver);
    expect(await itemsRunIn(leaver)).toEqual(['missed', 'new']);
    expect([await take(leaver, rate), await take(other, rate)]).toEqual([
      'granted',
      { wait: expect.any(Number) },
    ]);
    expect(leaver.logs).toEqual([]);
  });
});
