import { createClient, createFetch } from 'steadfetch';
import { expect, test } from 'vitest';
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
