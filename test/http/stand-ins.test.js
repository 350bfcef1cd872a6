import { createClient, createFetch } from 'steadfetch';
import { expect, test, vi } from 'vitest';
import { url } from '../support/transport.js';

const plain = (status) => ({
  ok: status < 400,
  status,
  headers: new Headers(),
  json: async () => ({ status }),
});
const frozen = (status) => Object.freeze(Response.json({ status }, { status }));

test.each([
  ['a plain object', createFetch, plain],
  ['a frozen object', createFetch, (status) => Object.freeze(plain(status))],
  ['an object with no class', createFetch, (status) => ({ __proto__: null, ...plain(status) })],
  ['an object with text for a body', createFetch, (status) => ({ ...plain(status), body: 'a' })],
  ['a frozen response', createFetch, frozen],
  ['a frozen response to a client', createClient, frozen],
])("a test's own fetch may give %s", async (_, create, respond) => {
  const statuses = [429, 200];
  const send = create({
    fetch: async () => respond(statuses.shift()),
    retry: [0],
    totalTimeout: 60_000,
  });
  const response = await send(url, { method: 'POST' });
  expect(await response.json()).toEqual({ status: 200 });
});

test('a stand-in comes back equal to what it was, with any URL', async () => {
  const standIn = () => ({ ok: true, status: 200, headers: {}, redirected: false, url: '/items' });
  expect(await createFetch({ fetch: async () => standIn() })(url)).toEqual(standIn());
});

test('a fetch that throws at once is not retried', async () => {
  const bug = new TypeError('Illegal invocation');
  const fetch = vi.fn(() => {
    throw bug;
  });
  await expect(createClient({ fetch, retry: [0] }).get(url)).rejects.toBe(bug);
  expect(fetch).toHaveBeenCalledOnce();
});

test("a subclass's own json() is kept", async () => {
  class Unwrapping extends Response {
    async json() {
      return (await super.json()).data;
    }
  }
  const send = createFetch({ fetch: async () => new Unwrapping('{"data":1}') });
  expect(await (await send(url)).json()).toBe(1);
});

test('a json() that a hook has set is kept', async () => {
  const afterResponse = [() => Object.assign(new Response('{}'), { json: async () => 'own' })];
  const api = createClient({ fetch: async () => new Response('{}'), hooks: { afterResponse } });
  expect(await (await api.get(url)).json()).toBe('own');
});

test("a clone that has arrived outlives its caller's abort", async () => {
  const controller = new AbortController();
  const send = createFetch({ fetch: async () => new Response('cached') });
  const cached = (await send(url, { signal: controller.signal })).clone();
  controller.abort();
  expect(await cached.text()).toBe('cached');
});
