import {
  circuitBreaker,
  createClient,
  createFetch,
  dedupe,
  hedge,
  resumeDownloads,
  retryable,
  slidingWindow,
  tokenRefresh,
  waitForOnline,
} from 'steadfetch';
import { describe, expect, test } from 'vitest';
import { settledHeap } from '../support/memory.js';
import { script, url } from '../support/transport.js';

const oneBody = () => slidingWindow({ limit: 9, window: 1 }, { concurrency: 1, holdUntil: 'body' });

describe.each([
  ['createFetch', createFetch],
  ['createClient', createClient],
])("with holdUntil: 'body', %s", (_, create) => {
  test('needs nobody to read an empty body', async () => {
    const fetch = async () => new Response('', { headers: { 'content-length': '0' } });
    const send = create({ fetch, rateLimit: oneBody() });
    const responses = await Promise.all([send(url), send(url)]);
    expect(await Promise.all(responses.map((response) => response.text()))).toEqual(['', '']);
  });

  test.each(['call', 'attempt', 'send'])(
    'frees the slot when a `%s` policy throws',
    async (stage) => {
      const fetch = script([200, {}, 'a']);
      const send = create({ fetch, rateLimit: oneBody() });
      // They are kept, so that no collection can free the slot.
      const dropped = [];
      const policy = {
        async [stage](request, next) {
          dropped.push(await next(request));
          throw retryable(new Error('bad'));
        },
      };
      await expect(send(url, { use: [policy], retry: [0] })).rejects.toThrow('bad');
      expect(await (await send(url)).text()).toBe('a');
      expect(dropped).toHaveLength(stage === 'call' ? 1 : 2);
      expect(fetch.requests[0].signal.aborted).toBe(true);
    },
  );

  test.each([
    ['no policy', () => []],
    ['hedge', () => [hedge({ after: 60_000 })]],
    ['dedupe', () => [dedupe()]],
    ['circuitBreaker', () => [circuitBreaker()]],
    ['waitForOnline', () => [waitForOnline()]],
    ['resumeDownloads', () => [resumeDownloads()]],
    ['tokenRefresh', () => [tokenRefresh({ origins: [url], token: () => 'a', refresh() {} })]],
  ])('and %s frees the slot of a response that was dropped unread', async (_, policies) => {
    let sent = 0;
    const fetch = async () => new Response(`${++sent}`, { headers: { etag: '"a"' } });
    const { signal } = new AbortController();
    const send = create({ fetch, use: policies(), rateLimit: oneBody() });
    await send(url, { signal }).then(() => {});
    const second = send(url, { signal });
    for (let round = 0; round < 20 && sent < 2; round++) await settledHeap();
    expect(sent).toBe(2);
    expect(await (await second).text()).toBe('2');
  });
});
