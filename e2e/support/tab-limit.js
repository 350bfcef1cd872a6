export const minute = 60_000;
export const database = 'steadfetch:limit:api';

/** Asks the tab's store for a slot, and settles it unless a `margin` is given. */
export const take = (tab, rate, { key = '', cost = 1, margin } = {}) =>
  tab.evaluate(
    async ([rate, key, cost, margin]) => {
      window.store ??= steadfetch.tabLimitStore('api');
      const decision = await store.take(key, { rates: [rate], cost, margin: margin ?? 60_000 });
      if (!('slot' in decision)) return decision;
      if (margin === undefined) await store.settle(key, decision.slot);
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
