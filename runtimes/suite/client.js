import { createClient, createFetch, HTTPError, logEvents, NetworkError } from 'steadfetch';
import { equal, rejection, same } from './check.js';
import { ok, reset, retry, silence, unavailable, user } from './play.js';

const secretsIn = (text) => text.match(/.{0,60}SECRET.{0,20}/g) ?? [];

export const client = {
  async 'posts JSON under a base URL, and runs each hook once for a call'({ play }) {
    const api = await play({ status: 429 }, ok);
    const [, baseUrl, path] = /(.*\/)(.*)/.exec(api.url);
    const seen = [];
    const hooks = {
      beforeRequest: [({ request }) => request.headers.set('x-hook', `${seen.push('before')}`)],
      afterResponse: [async ({ response }) => void seen.push(await response.json())],
    };
    equal(await createClient({ baseUrl, retry, hooks }).post(path, { json: user }).json(), user);
    equal(seen, ['before', user]);
    const sent = ['1', 'application/json', '{"name":"Zoë"}'];
    const arrived = ({ headers, body }) => [headers['x-hook'], headers['content-type'], body];
    equal((await api.requests()).map(arrived), [sent, sent]);
  },

  async 'sends the Request that a hook returns'({ play }) {
    const api = await play(unavailable, ok);
    const beforeRequest = [({ request }) => new Request(request, { headers: { 'x-hook': 'new' } })];
    await createClient({ retry, hooks: { beforeRequest } }).put(api.url, { body: 'Zoë' });
    const arrived = ({ headers, body }) => `${headers['x-hook']} ${body}`;
    equal((await api.requests()).map(arrived), ['new Zoë', 'new Zoë']);
  },

  async 'sends a body with its length when a hook changes the URL'({ play }) {
    const [first, second] = [await play(ok), await play(unavailable, ok)];
    // Without `Request.body`, as in Firefox, a `Request` gives the new one no body.
    const move = ({ request }) =>
      new Request(second.url, request.body ? request : { method: 'PUT', body: 'Zoë' });
    const beforeRequest = [move];
    await createClient({ retry, hooks: { beforeRequest } }).put(first.url, { body: 'Zoë' });
    const arrived = ({ headers, body }) => `${headers['content-length']} ${body}`;
    equal((await second.requests()).map(arrived), ['4 Zoë', '4 Zoë']);
  },

  async 'sends searchParams of each kind'({ play }) {
    const api = await play(ok);
    for (const searchParams of ['a=1', { a: 1 }, [['a', 1]], new URLSearchParams({ a: '1' })]) {
      await createClient().get(api.url, { searchParams });
    }
    equal(
      (await api.requests()).map(({ search }) => search),
      Array(4).fill('?a=1'),
    );
  },

  async 'reads a body as text, bytes and a Blob'({ play }) {
    const { url } = await play({ body: 'Zoë' });
    const get = () => createClient().get(url);
    equal(await get().text(), 'Zoë');
    equal([...new Uint8Array(await get().arrayBuffer())], [90, 111, 195, 171]);
    equal((await get().blob()).size, 4);
  },

  async 'throws an HTTPError with the data of the answer, through beforeError'({ play }) {
    const { url } = await play({ status: 404 });
    const hooks = { beforeError: [({ error }) => Object.assign(error, { seen: true })] };
    const error = await rejection(createClient({ hooks }).get(url).json(), 'HTTPError');
    same(error instanceof HTTPError, true);
    equal([error.response.status, error.data, error.seen], [404, user, true]);
  },

  async 'throws a NetworkError once resets have used up the retries'({ play }) {
    const api = await play(reset);
    const error = await rejection(createClient({ retry }).get(api.url), 'NetworkError');
    equal([error instanceof NetworkError, await api.count()], [true, 4]);
  },

  async 'keeps a query out of messages, events and logs'({ play }) {
    const lines = [];
    const write = (line) => lines.push(line);
    const log = logEvents({ debug: write, info: write, warn: write, error: write });
    const onEvent = (event) => write(event.url) && log(event);
    const api = createClient({ retry: [1], timeout: 300, onEvent });
    for (const step of [unavailable, reset, silence]) {
      write((await rejection(api.get(`${(await play(step)).url}?key=SECRET`))).message);
    }
    equal(secretsIn(lines.join('\n')), []);
  },

  async 'keeps a password and a bad header value out of messages and events'({ play }) {
    const { url } = await play(unavailable);
    const lines = [];
    for (const create of [createFetch, createClient]) {
      const send = create({ retry: false, onEvent: (event) => lines.push(event.url) });
      const note = (error) => lines.push(error.message);
      // Some runtimes refuse these and some send them. Neither may show the secret.
      await send(url.replace('//', '//ada:SECRET@')).catch(note);
      await send(url, { headers: { authorization: 'SECRET\nSECRET' } }).catch(note);
    }
    equal(secretsIn(lines.join('\n')), []);
  },
};
