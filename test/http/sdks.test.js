import { json } from 'node:stream/consumers';
import Anthropic from '@anthropic-ai/sdk';
import { request as octokit } from '@octokit/request';
import { Gaxios } from 'gaxios';
import ky from 'ky';
import { createFetch as createOfetch } from 'ofetch';
import OpenAI from 'openai';
import { createFetch } from 'steadfetch';
import { afterAll, describe, expect, test } from 'vitest';
import { playServer, status } from '../support/downloads.js';
import { finish, never, runOnFakeTime } from '../support/fake-time.js';
import { after, script, url } from '../support/transport.js';

const server = await playServer();
afterAll(server.close);

const question = { model: 'm', max_tokens: 1, messages: [] };
const model = (fetch, baseURL) => ({ fetch, baseURL, apiKey: 'test', maxRetries: 0 });
const gaxios = (options) => async (fetchImplementation, url) =>
  (
    await new Gaxios().request({
      url,
      method: 'POST',
      data: question,
      fetchImplementation,
      noProxy: [server.url],
      ...options,
    })
  ).data;
const ofetch = (options) => (fetch, url) =>
  createOfetch({ fetch })(url, { method: 'POST', body: question, ...options });

const sdks = {
  openai: (...to) => new OpenAI(model(...to)).chat.completions.create(question),
  '@anthropic-ai/sdk': (...to) => new Anthropic(model(...to)).messages.create(question),
  '@octokit/request': async (fetch, baseUrl) =>
    (await octokit('POST /issues', { baseUrl, request: { fetch }, ...question })).data,
  ky: (fetch, url) => ky.post(url, { fetch, json: question, retry: 0, context: { a: 1 } }).json(),
  ofetch: ofetch({}),
  'ofetch with timeout: 0': ofetch({ timeout: 0, retryDelay: 5, retryStatusCodes: [500] }),
  'ofetch with a timeout': ofetch({ timeout: 30_000, onRequest() {} }),
  gaxios: gaxios({}),
  'gaxios with retry: true': gaxios({ retry: true, timeout: 0, retryConfig: { retry: 0 } }),
};

test.each(Object.keys(sdks))('%s gets through a 429 on our fetch', async (name) => {
  const echo = async (response, request) =>
    response.setHeader('content-type', 'application/json').end(JSON.stringify(await json(request)));
  const play = server.play(status(429), echo);
  expect(await sdks[name](createFetch({ retry: [1] }), play.url)).toEqual(question);
  expect(play.log).toHaveLength(2);
});

test.each(Object.keys(sdks))('%s reports the last status in its own way', async (name) => {
  const play = server.play(status(429, { 'content-type': 'application/json' }, '{}'));
  const error = await sdks[name](createFetch({ retry: [1] }), play.url).catch((error) => error);
  expect([error.status ?? error.response.status, play.log.length]).toEqual([429, 2]);
});

describe("in a call's init", () => {
  runOnFakeTime();

  test('timeout: 0 means none', async () => {
    const send = createFetch({ fetch: script(after(3_600_000, 200)), timeout: 50 });
    expect((await finish(send(url, { timeout: 0 }))).value.status).toBe(200);
  });

  test("retry: true means the fetch's own retries", async () => {
    const fetch = script(503);
    await finish(createFetch({ fetch, retry: [10, 20] })(url, { retry: true }));
    expect(fetch.sentAt).toEqual([0, 10, 30]);
  });

  test('null means that an option is not set', async () => {
    const send = createFetch({ fetch: never, timeout: 50, retry: false });
    expect((await finish(send(url, { timeout: null, retry: null, fetch: null }))).at).toBe(50);
  });

  test('a fetch that is this one is not called again', async () => {
    const fetch = script(503);
    const send = createFetch({ fetch, retry: [10] });
    await finish(send(url, { fetch: send }));
    expect(fetch.sentAt).toEqual([0, 10]);
  });

  test('options that we do not know go to the transport', async () => {
    const fetch = script(200);
    const foreign = { agent: {}, retryConfig: {}, retries: 5, next: { revalidate: 1 } };
    await createFetch({ fetch })(url, { ...foreign, url: 'elsewhere' });
    expect(fetch.requests).toMatchObject([{ ...foreign, url }]);
  });
});
