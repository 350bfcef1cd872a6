import { json } from 'node:stream/consumers';
import OpenAI from 'openai';
import * as steadfetch from 'steadfetch';
import { transformWithOxc } from 'vite';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { examplesOf } from '../support/docs.js';
import { abortAt, clock, finish } from '../support/fake-time.js';
import { listen } from '../support/server.js';
import { script } from '../support/transport.js';

afterEach(() => vi.useRealTimers());

/** Runs the manual's own example that declares `name`, and gives that value. */
async function recipe(page, name, scope) {
  const declares = new RegExp(`(const|function) ${name}\\b`);
  const example = examplesOf(page).find(({ code }) => declares.test(code));
  const { code } = await transformWithOxc(example.code, 'example.ts');
  const body = code.replace(/^import .*?;/gms, '').replace(/^export /gm, '');
  const names = { ...steadfetch, ...scope };
  return new Function(...Object.keys(names), `return (async () => { ${body}; return ${name}; })()`)(
    ...Object.values(names),
  );
}

test("the README's example gets through a flaky API", async () => {
  vi.useFakeTimers();
  vi.stubGlobal('fetch', script(503, [429, { 'retry-after': '5' }], [200, {}, '{"id":1}']));
  const user = recipe('README.md', 'user');
  await vi.waitUntil(() => fetch.requests.length === 3, { timeout: 30_000 });
  expect(await user).toEqual({ id: 1 });
});

test('an SDK gets through a flaky API on our fetch, and attempts do not multiply', async () => {
  const bodies = [];
  const server = await listen(async (request, response) => {
    const healthy = bodies.push(await json(request)) === 3;
    response
      .writeHead(healthy ? 200 : 503, { 'content-type': 'application/json' })
      .end('{"id":"c1"}');
  });
  onTestFinished(server.close);
  vi.stubEnv('OPENAI_BASE_URL', server.url);
  vi.stubEnv('OPENAI_API_KEY', 'test');
  const openai = await recipe('docs/defaults.md', 'openai', { OpenAI });
  expect(openai.baseURL).toBe(server.url);
  const question = { model: 'm', messages: [] };
  expect((await openai.chat.completions.create(question)).id).toBe('c1');
  await expect(openai.chat.completions.create(question)).rejects.toMatchObject({ status: 503 });
  expect(bodies).toEqual(Array(3 + 4).fill(question));
});

test("GitHub's spent search quota holds up no other call", async () => {
  const github = await recipe('docs/rate-limits.md', 'github', { token: 't' });
  vi.useFakeTimers();
  const fetch = script([200, { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': '90' }], 200);
  await github.get('search/code', { fetch });
  await finish(Promise.all(['search/code', 'user'].map((path) => github.get(path, { fetch }))));
  expect(fetch.requests.map(({ url, at }) => [new URL(url).pathname, at])).toEqual([
    ['/search/code', 0],
    ['/user', 0],
    ['/search/code', 90_000],
  ]);
});

test('an LLM call waits for the tokens that it needs', async () => {
  const llm = await recipe('docs/rate-limits.md', 'llm');
  vi.useFakeTimers();
  const fetch = script([
    200,
    { 'x-ratelimit-remaining-tokens': '1000', 'x-ratelimit-reset-tokens': '6s' },
  ]);
  for (const length of [4, 4, 4000])
    await finish(llm.post('chat', { fetch, json: 'a'.repeat(length) }));
  expect(fetch.sentAt).toEqual([0, 0, 6000]);
});

test('a WebSocket reconnects with backoff, which a message resets', async () => {
  const openedAt = [];
  class WebSocket extends EventTarget {
    constructor() {
      super();
      const works = openedAt.push(clock()) === 3;
      setTimeout(() => {
        if (works) this.onmessage({ data: 'hi' });
        this.close();
      }, 10);
    }
    close() {
      this.dispatchEvent(new Event('close'));
    }
  }
  const listen = await recipe('docs/reconnecting.md', 'listen', { WebSocket });
  vi.useFakeTimers();
  vi.spyOn(Math, 'random').mockReturnValue(1);
  const onMessage = vi.fn();
  expect((await finish(listen('wss://example.com', onMessage, abortAt(2000, 'left')))).error).toBe(
    'left',
  );
  expect([openedAt, onMessage.mock.calls]).toEqual([[0, 410, 1220, 1630], [['hi']]]);
});
