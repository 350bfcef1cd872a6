import { createClient, createFetch, retryable, tokenRefresh } from 'steadfetch';
import { describe, expect, test } from 'vitest';
import { finish, runOnFakeTime } from '../support/fake-time.js';
import { redirected, reply, script, url } from '../support/transport.js';

runOnFakeTime();

const rewrap = async (request, next) => {
  const response = await next(request);
  return new Response(response.body, response);
};
const answerWith = (status) => async (request, next) => {
  await next(request).catch(() => {});
  return reply(status);
};
const throwRefusal = async (request, next) => {
  await next(request);
  throw retryable(Object.assign(new Error('Busy'), { response: reply(429) }));
};
const sendTwice = async (request, next) => {
  await next(request);
  return next(request);
};
const readFirst = async (request, next) => {
  await next({ ...request, method: 'GET' });
  return next(request);
};
const afterRedirect = (status) => () => redirected(reply(status));
const auth = () => tokenRefresh({ origins: [url], token: () => 'a', refresh() {} });

describe.each([
  ['createFetch', createFetch],
  ['createClient', createClient],
])('a POST through %s', (_, create) => {
  async function writes(policy, answers) {
    const fetch = script(...answers);
    await finish(create({ fetch, retry: [1], use: [auth(), policy] })(url, { method: 'POST' }));
    return fetch.requests.filter(({ method }) => method === 'POST').length;
  }

  describe.each([429, 401])('and a %i', (status) => {
    test.each(['call', 'attempt', 'send'])(
      'that a %s policy has rewrapped is sent again only if no redirect came first',
      async (stage) => {
        expect(await writes({ [stage]: rewrap }, [afterRedirect(status)])).toBe(1);
        expect(await writes({ [stage]: rewrap }, [status, 200])).toBe(2);
      },
    );

    test.each(['call', 'attempt'])('that a %s policy made up is sent once', async (stage) => {
      for (const answer of [200, 500, new Error('cut')]) {
        expect(await writes({ [stage]: answerWith(status) }, [answer])).toBe(1);
      }
    });

    test("that a send policy gives is the server's answer, but hides no redirect", async () => {
      expect(await writes({ send: answerWith(status) }, [200])).toBe(2);
      expect(await writes({ send: answerWith(status) }, [afterRedirect(200)])).toBe(1);
    });

    test.each(['attempt', 'send'])(
      'to the second of two requests by a %s policy does not excuse the first',
      async (stage) => {
        expect(await writes({ [stage]: sendTwice }, [200, status])).toBe(2);
      },
    );

    test('is sent again though a policy has read something first', async () => {
      expect(await writes({ attempt: readFirst }, [200, status, 200])).toBe(2);
    });
  });

  test('is sent once though a policy throws an error that carries a 429', async () => {
    expect(await writes({ attempt: throwRefusal }, [200])).toBe(1);
  });

  test('is sent once where only the final URL tells of a redirect', async () => {
    const elsewhere = { redirected: { value: undefined }, url: { value: `${url}/receipt` } };
    const answer = () => Object.defineProperties(reply(429), elsewhere);
    expect(await writes({ call: rewrap }, [answer])).toBe(1);
  });
});
