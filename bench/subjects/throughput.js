import { listen } from '../../test/support/server.js';
import { wrappers } from './wrappers.js';

export async function serve() {
  const body = '{"id":1,"name":"Ada"}';
  const head = { 'content-type': 'application/json', 'content-length': body.length };
  const { url } = await listen((_, response) => response.writeHead(200, head).end(body));
  return url;
}

const clients = {
  ...wrappers,
  // What fetch itself charges for a signal, which no timeout can do without.
  'bare fetch with a signal': (fetch) => (url) =>
    fetch(url, { signal: new AbortController().signal }),
};

let client;

/** Keeps `concurrency` requests in flight for about `ms`, and gives the requests a second. */
export async function measure(name, url, concurrency, ms) {
  client ??= clients[name](fetch);
  const start = performance.now();
  let done = 0;
  async function loop() {
    for (; performance.now() - start < ms; done++) await (await client(url)).json();
  }
  await Promise.all(Array.from({ length: concurrency }, loop));
  return (done * 1000) / (performance.now() - start);
}
