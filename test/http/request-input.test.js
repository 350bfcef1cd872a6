import { text } from 'node:stream/consumers';
import { createClient, createFetch, idempotencyKeys, slidingWindow } from 'steadfetch';
import { afterAll, describe, expect, test, vi } from 'vitest';
import { playServer, status } from '../support/downloads.js';
import { abortAt } from '../support/fake-time.js';
import { reply, script, url } from '../support/transport.js';

const server = await playServer();
afterAll(server.close);

const echo = async (response, request) => response.end(await text(request).catch(() => ''));
const refuse = (code) => (response, request) =>
  request.resume().on('end', () => response.writeHead(code).end());
const withStream = (url, body, more) =>
  new Request(url, { method: 'POST', body, duplex: 'half', ...more });

/** Sends every request to `target`, as a proxy would. */
const dispatcherTo = (target) => ({
  dispatch: (options, handler) =>
    globalThis[Symbol.for('undici.globalDispatcher.1')].dispatch(
      { ...options, path: new URL(target.url).pathname },
      handler,
    ),
});

const limited = () => ({
  rateLimit: slidingWindow({ limit: 100, window: 1000 }),
  use: [idempotencyKeys()],
});

describe.each([
  ['createFetch', createFetch, {}],
  ['createFetch with a limiter and a policy', createFetch, limited()],
  ['createClient', createClient, {}],
  [
    'createClient with a hook',
    createClient,
    { hooks: { beforeRequest: [({ request }) => new Request(request)] } },
  ],
  ['createClient with upload progress', createClient, { onUploadProgress() {} }],
])('%s', (_, create, options) => {
  const send = (input, init) => create({ retry: [1] })(input, { ...options, ...init });

  test.each([
    ['no body', {}],
    ['a body', { method: 'PUT', body: 'a' }],
    ['a body in init', { method: 'PUT', body: 'a' }, { body: 'b' }],
  ])("uses a Request's dispatcher for every attempt, with %s", async (_, own, init) => {
    const [direct, proxy] = [server.play(status(200)), server.play(refuse(503), echo)];
    const request = new Request(direct.url, { ...own, dispatcher: dispatcherTo(proxy) });
    const answer = await (await send(request, init)).text();
    expect([direct.log.length, proxy.log.length]).toEqual([0, 2]);
    expect(answer).toBe(init?.body ?? own.body ?? '');
  });

  test('sends a stream that has not ended', async () => {
    const play = server.play((response, request) =>
      request.once('data', (data) => response.end(data)),
    );
    const body = new ReadableStream({ start: (stream) => stream.enqueue(Buffer.from('first')) });
    expect(await (await send(withStream(play.url, body))).text()).toBe('first');
  });

  test.each([
    ['PUT', 503],
    ['POST', 429],
  ])('sends the whole stream of a %s again after %i', async (method, code) => {
    const play = server.play(refuse(code), echo);
    const body = ReadableStream.from(['a', 'b'].map((part) => Buffer.from(part)));
    expect(await (await send(withStream(play.url, body, { method }))).text()).toBe('ab');
  });

  test('leaves a Request usable', async () => {
    const request = new Request(server.play(echo).url, { method: 'POST', body: 'a' });
    for (const _ of [1, 2]) expect(await (await send(request)).text()).toBe('a');
    expect(await request.text()).toBe('a');
  });
});

test.each([
  ['before it is sent', () => AbortSignal.abort('left')],
  ['in the wait for a retry', () => abortAt(50, 'left')],
])('the stream of a Request is cancelled by an abort %s', async (_, signal) => {
  const cancel = vi.fn();
  const request = withStream(url, new ReadableStream({ cancel }), { signal: signal() });
  const fetch = (_, { body }) => {
    body.cancel();
    return reply(429);
  };
  await expect(createFetch({ fetch, retry: [60_000] })(request)).rejects.toBe('left');
  await expect.poll(() => cancel.mock.calls.length).toBe(1);
});

test.each([createFetch, createClient])('a fetch of your own gets (url, init)', async (create) => {
  const fetch = script(503, 200);
  const own = { method: 'PUT', credentials: 'omit', redirect: 'manual', cache: 'no-store' };
  await create({ fetch, retry: [0] })(new Request(url, { ...own, body: 'a', headers: { x: '1' } }));
  expect(fetch.requests).toMatchObject(Array(2).fill({ ...own, url }));
  for (const { body, headers } of fetch.requests) {
    expect([await new Response(body).text(), headers.get('x')]).toEqual(['a', '1']);
  }
});

/** How a promise ends, in a form that can be compared. */
const ending = (promise) =>
  promise.then(
    (value) => (value instanceof Response ? value.status : value),
    (error) => `rejects with ${error?.name ?? error}`,
  );
const ok = status(200, { 'content-type': 'text/plain' }, 'ok');
const open = (response) => response.write('a');
const silent = () => {};

/** A stream with one chunk that stays open. `seen` gets the reasons with which it is cancelled. */
function openStream() {
  const seen = [];
  const start = (stream) => stream.enqueue(Buffer.from('a'));
  return { seen, body: new ReadableStream({ start, cancel: (reason) => void seen.push(reason) }) };
}

async function abortedInFlight(play, begin) {
  const controller = new AbortController();
  const ended = ending(begin(controller.signal));
  await vi.waitUntil(() => play.log.length, { timeout: 10_000 });
  controller.abort('left');
  await vi.waitUntil(() => play.log[0].closed, { timeout: 10_000 });
  return ended;
}

/** Each rule gives the server's answer, and a function that tells what a caller observes. */
const rules = {
  'a signal that has aborted': [
    ok,
    (fetch, { url }) => ending(fetch(url, { signal: AbortSignal.abort() })),
  ],
  "a Request's signal": [
    ok,
    (fetch, { url }) => ending(fetch(new Request(url, { signal: AbortSignal.abort('left') }))),
  ],
  "a null signal over a Request's": [
    ok,
    (fetch, { url }) =>
      ending(fetch(new Request(url, { signal: AbortSignal.abort() }), { signal: null })),
  ],
  "an undefined signal over a Request's": [
    ok,
    (fetch, { url }) =>
      ending(fetch(new Request(url, { signal: AbortSignal.abort() }), { signal: undefined })),
  ],
  'a mistake beside an abort': [
    ok,
    (fetch, { url }) => ending(fetch(url, { body: 'a', signal: AbortSignal.abort() })),
  ],
  'an abort before the headers': [
    silent,
    (fetch, play) => abortedInFlight(play, (signal) => fetch(play.url, { signal })),
  ],
  'an abort during a read': [
    open,
    (fetch, play) =>
      abortedInFlight(play, async (signal) => (await fetch(play.url, { signal })).text()),
  ],
  'an abort before a read': [
    open,
    async (fetch, { url }) => {
      const controller = new AbortController();
      const response = await fetch(url, { signal: controller.signal });
      controller.abort();
      return ending(response.text());
    },
  ],
  'an abort of a stream that is being read': [
    open,
    async (fetch, { url }) => {
      const controller = new AbortController();
      const reader = (await fetch(url, { signal: controller.signal })).body.getReader();
      await reader.read();
      controller.abort('left');
      return ending(reader.read());
    },
  ],
  'a cancelled response': [
    open,
    async (fetch, play) => {
      const response = await fetch(play.url);
      await response.body.cancel();
      await vi.waitUntil(() => play.log[0].closed, { timeout: 10_000 });
      return [response.bodyUsed, await ending(response.text())];
    },
  ],
  'a response that is read twice': [
    ok,
    async (fetch, { url }) => {
      const response = await fetch(url);
      const before = response.bodyUsed;
      const first = response.text();
      const during = [response.bodyUsed, response.body.locked];
      const clone = ending((async () => response.clone())());
      return [before, during, await clone, await ending(response.text()), await first];
    },
  ],
  'a response that is locked': [
    ok,
    async (fetch, { url }) => {
      const response = await fetch(url);
      response.body.getReader();
      return [await ending(response.json()), response.bodyUsed];
    },
  ],
  'what a body is read as': [
    ok,
    async (fetch, { url }) => {
      const response = await fetch(url);
      const { type, size } = await response.clone().blob();
      const reads = [response.clone().json(), response.clone().formData(), response.bytes()];
      return [type, size, Object.keys(response), await Promise.all(reads.map(ending))];
    },
  ],
  'a response with no body': [
    status(204),
    async (fetch, { url }) => {
      const response = await fetch(url);
      return [response.body, await response.text(), await response.text(), response.bodyUsed];
    },
  ],
  'a used Request': [
    echo,
    async (fetch, { url }) => {
      const request = new Request(url, { method: 'PUT', body: 'a' });
      await request.text();
      return [await ending(fetch(request)), await (await fetch(request, { body: 'b' })).text()];
    },
  ],
  'a locked Request': [
    echo,
    (fetch, { url }) => {
      const request = new Request(url, { method: 'PUT', body: 'a' });
      request.body.getReader();
      return ending(fetch(request));
    },
  ],
  "a GET over a Request's body": [
    echo,
    (fetch, { url }) =>
      ending(fetch(new Request(url, { method: 'PUT', body: 'a' }), { method: 'GET' })),
  ],
  "a null body over a Request's": [
    echo,
    async (fetch, { url }) =>
      (await fetch(new Request(url, { method: 'PUT', body: 'a' }), { body: null })).text(),
  ],
  "a Request's length and type": [
    echo,
    async (fetch, { url, log }) => {
      await fetch(new Request(url, { method: 'PUT', body: 'é' }));
      return ['content-length', 'content-type'].map((name) => log[0].headers[name]);
    },
  ],
  'a Request that is redirected with its body': [
    status(307, { location: server.play(echo).url }),
    async (fetch, { url }) => (await fetch(new Request(url, { method: 'POST', body: 'a' }))).text(),
  ],
  'an upload that has been read from': [
    echo,
    async (fetch, { url }) => {
      const { body } = openStream();
      const reader = body.getReader();
      await reader.read();
      reader.releaseLock();
      return ending(fetch(url, { method: 'POST', body, duplex: 'half' }));
    },
  ],
  'an upload that is aborted before it begins': [
    echo,
    async (fetch, { url }) => {
      const { body, seen } = openStream();
      const signal = AbortSignal.abort('left');
      return [await ending(fetch(url, { method: 'POST', body, duplex: 'half', signal })), seen];
    },
  ],
  'an upload that is aborted on its way': [
    silent,
    (fetch, play) =>
      abortedInFlight(play, (signal) => fetch(withStream(play.url, openStream().body, { signal }))),
  ],
  'an upload that fails': [
    silent,
    async (fetch, { url, log }) => {
      const pull = (stream) => stream.error(new RangeError('The disk failed'));
      const ended = await ending(fetch(withStream(url, new ReadableStream({ pull }))));
      log.length = 0;
      return ended;
    },
  ],
};

describe.each([
  ['by default', {}],
  ['with its options', { ...limited(), bodyTimeout: 30_000, totalTimeout: 30_000 }],
])('%s, createFetch does as fetch does for', (_, options) => {
  test.each(Object.keys(rules))('%s', async (name) => {
    const [answer, observe] = rules[name];
    async function run(fetch) {
      const play = server.play(answer);
      return { observed: await observe(fetch, play), requests: play.log.length };
    }
    expect(await run(createFetch({ retry: [1], ...options }))).toEqual(await run(fetch));
  });
});
