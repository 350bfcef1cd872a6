import { setTimeout as pause } from 'node:timers/promises';
import { createClient, createFetch } from 'steadfetch';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { advance, delay, finish, never, outcome, runOnFakeTime } from '../support/fake-time.js';
import { listen } from '../support/server.js';
import { after, script, url } from '../support/transport.js';

const text = 'a'.repeat(600_000);
const formOf = (value) => {
  const form = new FormData();
  form.append('a', value);
  return form;
};
const post = (body) => ({ method: 'POST', body, duplex: 'half' });

describe.each([
  ['createFetch', createFetch],
  ['createClient', createClient],
])('%s', (_, create) => {
  runOnFakeTime();

  /** How a call to a silent server ends. Node reads a body in real time, so that comes first. */
  async function toSilence(...args) {
    const fetch = script(never);
    const ended = outcome(create({ fetch })(...args));
    while (!fetch.requests.length) await pause(1);
    await vi.runAllTimersAsync();
    return ended;
  }

  test.each([
    ['no body', undefined, 10_000],
    ['a string', text, 70_000],
    ['text beyond ASCII', 'é'.repeat(300_000), 70_000],
    ['bytes', new Uint8Array(600_000), 70_000],
    ['an ArrayBuffer', new ArrayBuffer(600_000), 70_000],
    ['a Blob', new Blob([text]), 70_000],
    ['URLSearchParams', new URLSearchParams({ a: text.slice(2) }), 70_000],
  ])('the default timeout allows 10 kB a second for %s', async (_, body, end) => {
    const { error, at } = await toSilence(url, post(body));
    expect([error.name, at]).toEqual(['TimeoutError', end]);
  });

  test.each([
    ['a small form', () => [url, post(formOf('b'))], 10],
    ['a form with a file', () => [url, post(formOf(new Blob([text])))], 70],
    ['a Request', () => [new Request(url, post(text))], 70],
    ['a Request with a small form', () => [new Request(url, post(formOf('b')))], 10],
  ])('%s to a silent server times out', async (_, args, seconds) => {
    const { error, at } = await toSilence(...args());
    expect([error.name, Math.floor(at / 1000)]).toEqual(['TimeoutError', seconds]);
  });

  test('a timeout that is set does not grow', async () => {
    expect((await toSilence(url, { ...post(text), timeout: 10_000 })).at).toBe(10_000);
  });

  test.each([
    ['a stream', () => [url, post(new ReadableStream())]],
    ['a Request with a stream', () => [new Request(url, post(new ReadableStream()))]],
  ])('%s has no default timeout, but obeys one that is set', async (_, args) => {
    const fetch = script(after(3_600_000, 200));
    expect((await finish(create({ fetch })(...args()))).value.status).toBe(200);
    const { error, at } = await finish(create({ fetch, timeout: 500 })(...args()));
    expect([error.name, at]).toEqual(['TimeoutError', 3_600_500]);
  });
});

describe('upload progress', () => {
  runOnFakeTime();
  /** Takes `count` chunks, one each `ms`, and answers if those were all. */
  const takes = (ms, count) => async (request) => {
    const reader = request.body.getReader();
    for (let n = 0; n < count; n++) {
      if ((await reader.read()).done) return 200;
      await delay(ms);
    }
    return never();
  };
  const upload = (fetch, options) =>
    createClient({ fetch, onUploadProgress() {}, ...options }).post(url, { body: text });

  test.each([
    [{ timeout: 1000 }, 900],
    [{}, 60_000],
  ])('restarts the timeout under %o', async (options, gap) => {
    const { value, at } = await finish(upload(script(takes(gap, Infinity)), options));
    expect([value.status, at]).toEqual([200, 10 * gap]);
  });

  test('that stops is silence', async () => {
    const { error, at } = await finish(upload(script(takes(900, 3)), { timeout: 1000 }));
    expect([error.name, at]).toEqual(['TimeoutError', 2800]);
  });

  test('that goes on after the answer starts no timer', async () => {
    const fetch = script(200);
    await finish(upload(fetch, { timeout: 1000 }));
    await fetch.requests[0].body.getReader().read();
    await advance(5000);
    expect(fetch.requests[0].signal.aborted).toBe(false);
  });
});

test('on a real socket, a steady upload outlasts its timeout', async () => {
  const server = await listen((request, response) =>
    request.resume().on('end', () => response.end('stored')),
  );
  onTestFinished(server.close);
  async function* body() {
    for (let n = 0; n < 15; n++) yield pause(100, new Uint8Array(1000));
  }
  const api = createClient({ timeout: 1000, onUploadProgress() {} });
  expect(await api.post(server.url, { body: body() }).text()).toBe('stored');
});
