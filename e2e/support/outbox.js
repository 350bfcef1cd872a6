import { expect } from '@playwright/test';
import { locksOf, recordsOf } from './tabs.js';

export const database = 'steadfetch:queue:jobs';
export const hour = 3_600_000;

/** Opens `window.queue`, whose turns go to `window.runs`. `how` says how each turn ends. */
export const openQueue = (tab, how = 'succeed', options = {}) =>
  tab.evaluate(
    ([how, { takeDead, ...options }]) => {
      const { indexedDbQueueStore, permanent, retryQueue } = window.steadfetch;
      window.runs = [];
      window.dead = [];
      const endings = {
        succeed() {},
        hang: () => new Promise((resolve) => Object.assign(window, { finish: resolve })),
        fail: () => Promise.reject(new Error('not now')),
        die: () => Promise.reject(permanent(new RangeError('never'))),
      };
      const onFailure = ({ error, ...job }) => {
        dead.push({ ...job, error: `${error}` });
        return endings[takeDead]();
      };
      window.queue = retryQueue(
        (item, { id, attempt }) => {
          runs.push({ id, item, attempt, at: Date.now() });
          return endings[how]();
        },
        { store: indexedDbQueueStore('jobs'), ...options, ...(takeDead && { onFailure }) },
      );
      return queue.size().catch(() => {});
    },
    [how, options],
  );

export const add = (tab, item, options = {}) =>
  tab.evaluate(([item, options]) => queue.add(item, options), [item, options]);
export const refusalOf = (tab) => tab.evaluate(() => queue.add('x').then(() => 'added', String));
export const runsOf = (tab) => tab.evaluate(() => runs);
export const itemsRunIn = async (tab) => (await runsOf(tab)).map(({ item }) => item);
export const jobsOf = (tab) => recordsOf(tab, database, 'jobs');
export const drained = (tab) => tab.evaluate(() => queue.drained());
export const untilWatched = (tab) =>
  expect.poll(async () => (await locksOf(tab)).pending).toHaveLength(1);
