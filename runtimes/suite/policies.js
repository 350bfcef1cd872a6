import {
  adaptiveLimit,
  circuitBreaker,
  createClient,
  createFetch,
  dedupe,
  hedge,
  idempotencyKeys,
  retryQueue,
  slidingWindow,
  tokenRefresh,
} from 'steadfetch';
import { indexedDbQueueStore } from 'steadfetch/browser';
import { atLeast, equal, matches, pause, rejection, times } from './check.js';
import { ok, retry, silence, unavailable, user } from './play.js';

export const policies = {
  async 'stays under a sliding window'({ play }) {
    const api = await play(ok);
    const send = createFetch({ rateLimit: slidingWindow({ limit: 2, window: 400 }) });
    await times(6, (n) => send(`${api.url}?${n}`));
    const arrivals = (await api.requests()).map(({ at }) => at);
    equal(arrivals.length, 6);
    for (let n = 2; n < 6; n++) atLeast(arrivals[n] - arrivals[n - 2], 390);
  },

  async 'holds back the next call when the server says that the quota is spent'({ play }) {
    const api = await play({ headers: { ratelimit: '"default";r=0;t=1' } }, ok);
    const send = createFetch({ rateLimit: adaptiveLimit() });
    await send(api.url);
    await send(api.url);
    const [first, second] = await api.requests();
    atLeast(second.at - first.at, 990);
  },

  async 'refreshes a token once for several 401s'({ play, origin }) {
    const api = await play({ token: 'new' });
    let token = 'old';
    let refreshes = 0;
    async function refresh() {
      refreshes++;
      await pause(50);
      token = 'new';
    }
    const use = [tokenRefresh({ origins: [origin], token: () => token, refresh })];
    const signedIn = createClient({ use });
    equal(await times(3, () => signedIn.post(api.url, { json: 1 }).json()), [user, user, user]);
    equal(refreshes, 1);
  },

  async 'gives a POST one idempotency key for all its attempts, and the next POST another'({
    play,
  }) {
    const api = await play(unavailable, ok);
    const send = createFetch({ retry, use: [idempotencyKeys()] });
    await send(api.url, { method: 'POST' });
    await send(api.url, { method: 'POST' });
    const keys = (await api.requests()).map(({ headers }) => headers['idempotency-key']);
    equal(
      keys.map((key) => keys.indexOf(key)),
      [0, 0, 2],
    );
    matches(keys[0], /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/);
  },

  async 'opens the circuit after failures'({ play }) {
    const api = await play(unavailable);
    const send = createFetch({ retry: false, use: [circuitBreaker({ failures: 2 })] });
    await send(api.url);
    await send(api.url);
    await rejection(send(api.url), 'CircuitOpenError');
    equal(await api.count(), 2);
  },

  async 'hedges a slow GET'({ play }) {
    const { url } = await play(silence, ok);
    // Browsers hold a second GET back until they know whether the first can be cached.
    const options = { retry: false, cache: 'no-store', use: [hedge({ after: 200 })] };
    equal(await createClient(options).get(url).json(), user);
  },

  async 'delivers the jobs of a queue through failures, each under its own id'({ play }) {
    const api = await play(unavailable, ok);
    const queue = retryQueue((json) => createClient().post(api.url, { json }), { backoff: retry });
    const ids = await times(3, (n) => queue.add(n));
    await queue.drained();
    await queue.close();
    equal(new Set(ids).size, 3);
    equal(
      (await api.requests())
        .slice(1)
        .map(({ body }) => body)
        .sort(),
      ['0', '1', '2'],
    );
  },
};

/** On Workers, a response belongs to the request that fetched it. */
export const sharing = {
  async 'shares one request among identical GETs, and gives each its body'({ play }) {
    const api = await play({ delay: 300 });
    const shared = createClient({ use: [dedupe()] });
    equal(await times(3, () => shared.get(api.url).json()), [user, user, user]);
    const send = createFetch({ use: [dedupe()] });
    equal(await times(3, async () => (await send(api.url)).json()), [user, user, user]);
    equal(await api.count(), 2);
  },
};

export const withoutStorage = {
  async 'says why a job cannot be stored'() {
    const queue = retryQueue(() => {}, { store: indexedDbQueueStore('notes') });
    matches((await rejection(queue.add(1))).message, /IndexedDB|Web Locks/);
    await queue.close();
  },
};
