import dns from 'node:dns';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { createClient, createFetch } from 'steadfetch';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { listen } from '../support/server.js';

/** A server that is down until `start` is called. `bodies` holds what it was sent. */
async function stoppedServer() {
  const { url, close } = await listen(() => {});
  await close();
  const bodies = [];
  const server = createServer(async (request, response) => {
    bodies.push(await text(request));
    response.setHeader('connection', 'close').end('stored');
  });
  onTestFinished(() => server.close());
  const start = () => once(server.listen(new URL(url).port, '127.0.0.1'), 'listening');
  return { url, bodies, start };
}

describe.each([
  ['createFetch', createFetch],
  ['createClient', createClient],
])('%s', (_, create) => {
  const post = { method: 'POST', body: 'a' };
  const sender = (onRetry, more) => create({ retry: { backoff: [1], onRetry }, ...more });

  test.each([
    ["redirect: 'error'", (url) => [url, { ...post, redirect: 'error' }]],
    ["redirect: 'manual'", (url) => [url, { ...post, redirect: 'manual' }]],
    ["a Request's redirect", (url) => [new Request(url, { ...post, redirect: 'error' })]],
  ])('retries a refused POST with %s', async (_, args) => {
    const { url, bodies, start } = await stoppedServer();
    expect((await sender(start)(...args(url))).status).toBe(200);
    expect(bodies).toEqual(['a']);
  });

  test.each(['ENOTFOUND', 'EAI_AGAIN'])('retries a POST whose name gave %s', async (code) => {
    const { url, bodies, start } = await stoppedServer();
    await start();
    vi.spyOn(dns, 'lookup')
      .mockImplementation((_, __, done) => done(null, [{ address: '127.0.0.1', family: 4 }]))
      .mockImplementationOnce((_, __, done) => done(Object.assign(new Error(code), { code })));
    await sender()(url.replace('127.0.0.1', 'localhost'), { ...post, redirect: 'error' });
    expect([bodies, dns.lookup.mock.calls.length]).toEqual([['a'], 2]);
  });

  test('does not repeat a POST that was carried out and then redirected to a dead port', async () => {
    const dead = await stoppedServer();
    const onRequest = vi.fn((_, response) => response.writeHead(303, { location: dead.url }).end());
    const server = await listen(onRequest);
    onTestFinished(server.close);
    for (const redirect of ['follow', 'error']) {
      await expect(sender()(server.url, { ...post, redirect })).rejects.toThrow();
    }
    expect(onRequest).toHaveBeenCalledTimes(2);
  });

  test('does not repeat a POST whose connection was reset', async () => {
    const onRequest = vi.fn((request) => request.socket.resetAndDestroy());
    const server = await listen(onRequest);
    onTestFinished(server.close);
    await expect(sender()(server.url, { ...post, redirect: 'error' })).rejects.toThrow();
    expect(onRequest).toHaveBeenCalledTimes(1);
  });

  test.each([
    ['fetch follows redirects', () => post],
    [
      'its body is a stream',
      () => ({ ...post, redirect: 'error', body: new Blob(['a']).stream() }),
    ],
  ])('does not retry a refused POST if %s', async (_, init) => {
    const { url } = await stoppedServer();
    const onRetry = vi.fn();
    await expect(sender(onRetry)(url, init())).rejects.toThrow();
    expect(onRetry).not.toHaveBeenCalled();
  });

  test("does not take a policy's own refused request for the POST's", async () => {
    const [dead, live] = [await stoppedServer(), await stoppedServer()];
    await live.start();
    const audit = { attempt: (request, next) => next(request).then(() => fetch(dead.url)) };
    const send = sender(undefined, { use: [audit] });
    await expect(send(live.url, { ...post, redirect: 'error' })).rejects.toThrow();
    expect(live.bodies).toEqual(['a']);
  });
});
