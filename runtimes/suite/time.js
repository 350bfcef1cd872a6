import { createClient, createFetch, slidingWindow } from 'steadfetch';
import { equal, rejection, same, until } from './check.js';
import { longText, ok, retry, silence, user } from './play.js';

const timeout = 1500;
const stalled = { fault: 'stalled body', body: longText };
const hungUp = (api) => until(async () => (await api.requests())[0].closed);

/** A signal with its reason. Some controllers drop the reason, and then any AbortError will do. */
function caller() {
  const controller = new AbortController();
  const reason = new Error('The caller left');
  const { signal } = controller;
  const leave = () => controller.abort(reason);
  async function expectReason(call) {
    if ('reason' in signal) same(await rejection(call), reason);
    else await rejection(call, 'AbortError');
  }
  return { signal, leave, expectReason };
}

export const time = {
  async 'hangs up on silence, and tries again'({ play }) {
    const api = await play(silence, ok);
    equal(await (await createFetch({ retry, timeout })(api.url)).json(), user);
    await hungUp(api);
  },

  async 'ends in a TimeoutError when silence uses up the retries'({ play }) {
    const { url } = await play(silence);
    const call = createFetch({ retry: false, timeout: 200 })(url);
    equal((await rejection(call, 'TimeoutError')).scope, 'attempt');
  },

  async 'ends at totalTimeout, also with a signal'({ play }) {
    const { url } = await play(silence);
    const options = { totalTimeout: 200, signal: caller().signal };
    equal((await rejection(createFetch()(url, options), 'TimeoutError')).scope, 'total');
    equal((await rejection(createClient().get(url, options), 'TimeoutError')).scope, 'total');
  },

  async 'aborts a request with the reason of the caller, and hangs up'({ play }) {
    for (const send of [createFetch(), createClient()]) {
      const api = await play(silence);
      const { signal, leave, expectReason } = caller();
      await Promise.all([expectReason(send(api.url, { signal })), until(api.count).then(leave)]);
      await hungUp(api);
    }
  },

  async 'aborts the wait before a retry'({ play }) {
    const api = await play({ status: 503, headers: { 'retry-after': '50' } });
    const { signal, leave, expectReason } = caller();
    const onEvent = ({ type }) => type === 'retry' && setTimeout(leave, 20);
    await expectReason(createFetch({ onEvent })(api.url, { signal }));
    equal(await api.count(), 1);
  },

  async 'aborts the wait for the limiter'({ play }) {
    const api = await play(ok);
    const { signal, leave, expectReason } = caller();
    const send = createFetch({ rateLimit: slidingWindow({ limit: 1, window: 50_000 }) });
    await send(api.url);
    setTimeout(leave, 50);
    await expectReason(send(api.url, { signal }));
    equal(await api.count(), 1);
  },

  async 'sends nothing with a signal that has aborted, also that of a Request'({ play }) {
    const api = await play(ok);
    const { signal, leave, expectReason } = caller();
    leave();
    for (const send of [createFetch(), createClient()]) {
      await expectReason(send(api.url, { signal }));
      await expectReason(send(new Request(api.url, { signal })));
    }
    equal(await api.count(), 0);
  },

  async 'retries a buffered body that breaks or stalls'({ play }) {
    const api = await play({ ...stalled, fault: 'broken body' }, stalled, ok);
    equal(await createClient({ retry, timeout }).get(api.url).json(), user);
    equal(await api.count(), 3);
  },
};

/** These need a response whose body can be read before it is whole. */
export const timeOfStreams = {
  async 'lets a slow but steady body outlast the timeout'({ play }) {
    const api = await play({ body: longText, gap: 250 });
    equal(await createClient({ retry: false, timeout }).get(api.url).text(), longText);
  },

  async 'ends a stalled body at bodyTimeout, however it is read'({ play }) {
    const { url } = await play(stalled);
    const send = createFetch({ bodyTimeout: 300 });
    await rejection((await send(url)).text(), 'TimeoutError');
    const reader = (await send(url)).body.getReader();
    const drain = async () => (await reader.read()).done || drain();
    await rejection(drain(), 'TimeoutError');
  },

  async 'cancels a body with the signal, after the call has ended'({ play }) {
    const api = await play(stalled);
    const { signal, leave } = caller();
    const response = await createFetch()(api.url, { signal });
    setTimeout(leave, 50);
    await rejection(response.text());
    await hungUp(api);
  },
};
