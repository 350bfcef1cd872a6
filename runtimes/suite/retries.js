import { createFetch, retry as retryCall, sleep } from 'steadfetch';
import { atLeast, equal, rejection, same } from './check.js';
import { ok, reset, retry, unavailable, user } from './play.js';

const post = { method: 'POST', body: 'pay' };

export const retries = {
  async 'retries a 503 and a reset'({ play }) {
    const api = await play(unavailable, reset, ok);
    equal(await (await createFetch({ retry })(api.url)).json(), user);
    equal(await api.count(), 3);
  },

  async 'gives the last response once the retries are used up'({ play }) {
    const api = await play(unavailable);
    const response = await createFetch({ retry })(api.url);
    equal([response.status, await response.json(), await api.count()], [503, user, 4]);
  },

  async 'does not retry a 404'({ play }) {
    const api = await play({ status: 404 }, ok);
    equal([(await createFetch({ retry })(api.url)).status, await api.count()], [404, 1]);
  },

  async 'waits as long as Retry-After asks'({ play }) {
    const api = await play({ status: 429, headers: { 'retry-after': '1' } }, ok);
    equal((await createFetch({ retry })(api.url)).status, 200);
    const [first, second] = await api.requests();
    atLeast(second.at - first.at, 990);
  },

  async 'reads a date in Retry-After by the clock of the server'({ play }) {
    const headers = {
      date: 'Wed, 21 Oct 2015 07:28:00 GMT',
      'retry-after': 'Wed, 21 Oct 2015 07:28:01 GMT',
    };
    const api = await play({ status: 503, headers }, ok);
    equal((await createFetch({ retry })(api.url)).status, 200);
    const [first, second] = await api.requests();
    atLeast(second.at - first.at, 990);
  },

  async 'sends a POST once, after a 503 and after a reset'({ play }) {
    const [failing, resetting] = [await play(unavailable, ok), await play(reset, ok)];
    equal((await createFetch({ retry })(failing.url, post)).status, 503);
    await rejection(createFetch({ retry })(resetting.url, post));
    equal([await failing.count(), await resetting.count()], [1, 1]);
  },

  async 'sends a POST again after a 429'({ play }) {
    const api = await play({ status: 429 }, ok);
    equal((await createFetch({ retry })(api.url, post)).status, 200);
    equal(
      (await api.requests()).map(({ body }) => body),
      ['pay', 'pay'],
    );
  },

  async 'sends a POST once when its 429 followed a redirect'({ play }) {
    const receipt = await play({ status: 429 }, ok);
    const api = await play({ status: 303, headers: { location: receipt.url } });
    equal([(await createFetch({ retry })(api.url, post)).status, await api.count()], [429, 1]);
  },

  async 'reports each step of a call, under an id of its own'({ play }) {
    const api = await play(unavailable, ok);
    const events = [];
    const send = createFetch({ retry, onEvent: (event) => events.push(event) });
    await send(api.url);
    equal(
      events.map(({ type }) => type),
      ['attempt', 'retry', 'attempt', 'success'],
    );
    await send(api.url);
    equal(new Set(events.map(({ id }) => id)).size, 2);
  },

  async 'retries any function, and ends with its own error'() {
    const failure = new Error('Not yet');
    let calls = 0;
    async function fail() {
      calls++;
      await sleep(1);
      throw failure;
    }
    same(await rejection(retryCall(fail, { backoff: retry })), failure);
    equal(calls, 4);
  },
};
