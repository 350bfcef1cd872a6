import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { createClient, createFetch, sleep } from 'steadfetch';
import { afterAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { settledHeap } from '../support/memory.js';
import { listen } from '../support/server.js';

let received;
let closed;
beforeEach(() => {
  received = [];
});

const server = await listen(async (request, response) => {
  if (request.url === '/moved') return response.writeHead(302, { location: '/odd' }).end();
  if (request.url === '/odd')
    return response.writeHead(999, 'Singulière', { 'x-a': 'b' }).end('odd');
  if (request.url === '/endless') {
    closed = new Promise((resolve) => response.on('close', resolve));
    return response.write('first');
  }
  if (request.url === '/echo') {
    response.flushHeaders();
    return request.pipe(response);
  }
  received.push({ type: request.headers['content-type'], bytes: await buffer(request) });
  if (request.url !== '/download') return response.writeHead(received.length < 2 ? 503 : 200).end();
  response.writeHead(200, { 'content-length': 8 }).write('1234');
  await sleep(100);
  return received.length < 2 ? response.destroy() : response.end('5678');
});
afterAll(server.close);

const texts = () => received.map(({ bytes }) => bytes.toString());

describe.each([
  ['createFetch', createFetch({ retry: [1] })],
  ['createClient', createClient({ retry: [1], throwHttpErrors: false })],
])('%s', (_, send) => {
  const put = (body) => send(server.url, { method: 'PUT', body });

  test.each([
    ['a string', () => 'a=1', () => {}],
    ['a Blob', () => new Blob(['a=1']), () => {}],
    ['a view', () => Buffer.from('xa=1x').subarray(1, 4), (view) => view.fill(0)],
    [
      'an ArrayBuffer',
      () => Uint8Array.from([97, 61, 49]).buffer,
      (bytes) => new Uint8Array(bytes).fill(0),
    ],
    ['URLSearchParams', () => new URLSearchParams('a=1'), (params) => params.set('a', '2')],
  ])('sends %s the same each time, whatever its owner does', async (_, make, change) => {
    const body = make();
    const call = put(body);
    change(body);
    expect((await call).status).toBe(200);
    expect(texts()).toEqual(['a=1', 'a=1']);
  });

  test('sends FormData byte for byte as fetch would, under one boundary', async () => {
    const form = new FormData();
    form.append('a"\nb', 'één\ntwo');
    form.append('file', new File([Uint8Array.of(0, 255, 13)], 'r"é\n.bin', { type: 'image/png' }));
    form.append('blob', new Blob(['x']));
    const native = new Response(form);
    const boundary = (type) => type.split('boundary=')[1];
    const expected = (await buffer(native.body))
      .toString('latin1')
      .replaceAll(boundary(native.headers.get('content-type')), '');
    const call = put(form);
    form.delete('file');
    await call;
    expect(received[1]).toEqual(received[0]);
    expect(received[0].bytes.toString('latin1').replaceAll(boundary(received[0].type), '')).toBe(
      expected,
    );
  });

  test('a form with a file survives a transport that never reads it, and a wrong content type', async () => {
    const body = new FormData();
    body.set('file', new Blob(['a']));
    const fetch = vi.fn(async () => new Response());
    await send(server.url, { method: 'PUT', body, fetch, headers: { 'content-type': 'a/b' } });
    const form = await new Request(...fetch.mock.lastCall).formData();
    expect(await form.get('file').text()).toBe('a');
  });

  test('replays a Request, and leaves it usable', async () => {
    const request = new Request(server.url, {
      method: 'PUT',
      body: 'a=1',
      headers: { 'content-type': 'a/B' },
    });
    await send(request);
    expect([texts(), received[1].type, await request.text()]).toEqual([
      ['a=1', 'a=1'],
      'a/B',
      'a=1',
    ]);
  });

  test('hands a File and a stream to the transport as they are', async () => {
    const fetch = vi.fn(async () => new Response());
    for (const body of [new File(['a'], 'a'), new Blob(['a']).stream()]) {
      await send(server.url, { method: 'PUT', body, fetch });
      expect(fetch.mock.lastCall[1].body).toBe(body);
    }
  });

  test.each([
    ['a web stream', () => new Blob(['a=1']).stream()],
    ['a Node stream', () => Readable.from([Buffer.from('a=1')])],
  ])('sends %s once', async (_, make) => {
    expect((await put(make())).status).toBe(503);
    expect(texts()).toEqual(['a=1']);
  });

  test('sends all of a generator, though the headers come first', async () => {
    async function* digits() {
      for (const digit of '01234') yield await sleep(20).then(() => digit);
    }
    const response = await send(`${server.url}/echo`, { method: 'POST', body: digits() });
    expect(await response.text()).toBe('01234');
  });

  test("a stream that is locked is the caller's mistake", async () => {
    const body = new Blob(['a']).stream();
    body.getReader();
    const onEvent = vi.fn();
    await expect(send(server.url, { method: 'PUT', body, onEvent })).rejects.toThrow(/locked/);
    expect(onEvent.mock.lastCall[0].reason).toBe('permanent');
  });

  test('a buffered response, and its clone, keep what the native one had', async () => {
    const response = await send(`${server.url}/moved`, { bufferBody: true });
    for (const one of [response.clone(), response]) {
      expect(one).toMatchObject({
        url: `${server.url}/odd`,
        redirected: true,
        status: 999,
        statusText: (await fetch(`${server.url}/odd`)).statusText,
        ok: false,
      });
      expect([one.headers.get('x-a'), await one.text()]).toEqual(['b', 'odd']);
    }
  });

  test.each(['signal', 'Request', 'totalTimeout'])(
    '%s cancels an unbuffered body after garbage collection',
    async (kind) => {
      const controller = new AbortController();
      const { signal } = controller;
      const url = `${server.url}/endless`;
      const open = () =>
        kind === 'Request'
          ? send(new Request(url, { signal }))
          : send(url, kind === 'signal' ? { signal } : { totalTimeout: 3000 });
      const reader = (await open()).body.getReader();
      await reader.read();
      const next = reader.read().catch((error) => error.name);
      await settledHeap();
      controller.abort();
      expect(await next).toBe(kind === 'totalTimeout' ? 'TimeoutError' : 'AbortError');
      await closed;
    },
  );

  test('a timeout really closes the socket', async () => {
    const call = send(`${server.url}/endless`, { bufferBody: true, timeout: 500, retry: false });
    await expect(call).rejects.toMatchObject({ scope: 'attempt' });
    await closed;
  });
});

test.each([undefined, { beforeRequest: undefined, init: undefined }])(
  'clearing hooks with %j still sends a stream once',
  async (hooks) => {
    const inherited = vi.fn();
    const api = createClient({ retry: [1], hooks: { beforeRequest: [inherited] } });
    const call = api.put(server.url, { hooks, body: new Blob(['a']).stream() });
    await expect(call).rejects.toMatchObject({ response: { status: 503 } });
    expect([texts(), inherited.mock.calls]).toEqual([['a'], []]);
  },
);

describe('progress', () => {
  const api = createClient({ baseUrl: server.url, retry: [1] });
  const track = (steps) => (progress) => {
    steps.push(
      `${progress.transferredBytes}/${progress.totalBytes}${progress.percent === 1 ? ' done' : ''}`,
    );
    throw new Error('A listener that throws breaks nothing');
  };

  test('of a download restarts with each attempt', async () => {
    const steps = [];
    expect(await api.get('download', { onDownloadProgress: track(steps) }).text()).toBe('12345678');
    expect([steps[0], steps.at(-1)]).toEqual(['4/8', '8/8 done']);
    expect(steps.filter((step) => step === '8/8')).toHaveLength(1);
  });

  test('of an unbuffered download is reported as it is read', async () => {
    received.push({});
    const steps = [];
    const response = await api.get('download', { onDownloadProgress: track(steps) });
    expect([await response.text(), response.url]).toEqual(['12345678', `${server.url}/download`]);
    expect(steps.slice(-2)).toEqual(['8/8', '8/8 done']);
  });

  test('of an upload restarts with each attempt', async () => {
    const steps = [];
    await api.put('', { json: 'é', onUploadProgress: track(steps) });
    expect(steps).toEqual(['4/4', '4/4 done', '4/4', '4/4 done']);
    expect([texts(), received[1].type]).toEqual([['"é"', '"é"'], 'application/json']);
  });
});
