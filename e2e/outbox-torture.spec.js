import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from '@playwright/test';
import { seeded } from '../bench/support/random.js';
import {
  awayPage,
  followLink,
  goBack,
  inEngines,
  locksOf,
  recordsOf,
  test,
} from './support/tabs.js';

const seed = Number(process.env.SEED ?? 1);
const [rounds, jobsEachRound, keys] = [12, 25, 15];

/** Runs in every page that a tab loads, as an app would. */
function openOutboxOnLoad() {
  addEventListener('load', () => {
    if (!window.steadfetch) return;
    const { constantBackoff, createClient, indexedDbQueueStore, retryQueue } = steadfetch;
    const api = createClient({ retry: false, timeout: false });
    window.pageId = crypto.randomUUID();
    window.outbox = retryQueue(
      (edit, { id, signal }) =>
        api.post(`/edits/${pageId}`, { json: edit, headers: { 'Idempotency-Key': id }, signal }),
      { store: indexedDbQueueStore('edits'), backoff: constantBackoff(20) },
    );
  });
}

/** Fails 30% of requests, some after the write. It never answers the pages in `silenced`. */
function editServer(random) {
  const server = { applied: {}, early: [], failures: 0, silenced: new Map() };
  const ids = new Set();
  const confirmed = {};
  server.handler = async (request, response) => {
    if (!request.url.startsWith('/edits/')) return awayPage(request, response);
    const edit = await json(request).catch(() => undefined);
    if (!edit) return;
    const { key, version } = edit;
    if (version > (confirmed[key] ?? 0) + 1) server.early.push(edit);
    const onSilence = server.silenced.get(request.url.slice('/edits/'.length));
    if (onSilence) return onSilence(true);
    const [luck, latency] = [random(), random() * 30];
    const id = request.headers['idempotency-key'];
    if (luck >= 0.2 && !ids.has(id)) {
      ids.add(id);
      server.applied[key] = [...(server.applied[key] ?? []), version];
    }
    await sleep(latency);
    if (luck < 0.3) server.failures++;
    else confirmed[key] = Math.max(version, confirmed[key] ?? 0);
    if (luck < 0.05) response.destroy();
    else response.writeHead(luck < 0.1 ? 401 : luck < 0.3 ? 503 : 201).end();
  };
  return server;
}

inEngines(['Chromium with its page cache', 'Firefox'], (engine) => {
  test('300 keyed jobs arrive in order, whatever happens to three tabs', async ({ site }) => {
    test.setTimeout(400_000);
    const random = seeded(seed);
    const pick = (count) => Math.floor(random() * count);
    const server = editServer(seeded(seed + 1));
    const { open } = await site(server.handler);
    const everyTab = [];
    const openTab = async () => everyTab[everyTab.push(await open(openOutboxOnLoad)) - 1];
    const tabs = [await openTab(), await openTab(), await openTab()];
    const untilOpen = (tab) =>
      expect.poll(() => tab.evaluate(() => !!window.outbox), { timeout: 30_000 }).toBe(true);
    const added = {};
    const cutInMidJob = { reload: 0, navigate: 0, close: 0 };

    for (let round = 0; round < rounds; round++) {
      const index = pick(tabs.length);
      const tab = tabs[index];
      await untilOpen(tab);
      const pageId = await tab.evaluate(() => pageId);
      const stuck = new Promise((resolve) => server.silenced.set(pageId, resolve));
      const edits = Array.from({ length: jobsEachRound }, () => {
        const key = `note-${pick(keys)}`;
        added[key] ??= [];
        return { key, version: added[key].push(added[key].length + 1) };
      });
      await tab.evaluate(
        (edits) => Promise.all(edits.map((edit) => outbox.add(edit, { key: edit.key }))),
        edits,
      );
      const mishap = Object.keys(cutInMidJob)[round % 3];
      if (await Promise.race([stuck, sleep(1000)])) cutInMidJob[mishap]++;
      if (mishap === 'reload') await tab.reload();
      else if (mishap === 'navigate') await followLink(tab);
      else await tab.close();
      server.silenced.delete(pageId);
      if (mishap === 'navigate') await goBack(tab);
      else if (mishap === 'close') tabs[index] = await openTab();
    }
    await Promise.all(tabs.map(untilOpen));
    await Promise.all(tabs.map((tab) => tab.evaluate(() => outbox.drained())));

    expect(Object.values(added).flat()).toHaveLength(300);
    expect(server.applied).toEqual(added);
    expect(server.early, 'sent before the edit ahead of it was confirmed').toEqual([]);
    expect(server.failures).toBeGreaterThan(50);
    expect(Math.min(...Object.values(cutInMidJob))).toBeGreaterThan(0);
    expect(await recordsOf(tabs[0], 'steadfetch:queue:edits', 'jobs')).toEqual([]);
    await expect.poll(() => locksOf(tabs[0])).toEqual({ held: [], pending: [] });
    expect(everyTab.flatMap((tab) => tab.logs)).toEqual([]);
    console.log(
      `${engine}, seed ${seed}: ${server.failures} failures; cut in mid-job`,
      cutInMidJob,
    );
  });
});
