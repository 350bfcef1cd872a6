// Each peer with every option that helps it. All get the same backoff, and the same rules for what
// to retry. None gets a loop or a header parser of ours, beyond Retry-After in seconds.
import axios from 'axios';
import axiosRetry, { retryAfter } from 'axios-retry';
import { pipeline, withHttpError, withRetry, withTimeout } from 'fetch-extras';
import ky from 'ky';
import { ofetch } from 'ofetch';

const statuses = [403, 408, 425, 429, 500, 502, 503, 504];
const retryAfterOf = (response) => Number(response?.headers.get('retry-after')) * 1000 || 0;

function shouldRetry({ method, headers, signal }, response) {
  const status = response?.status;
  if (signal?.aborted || retryAfterOf(response) > 60_000) return false;
  if (method === 'POST' && !headers?.['Idempotency-Key'] && status !== 429) return false;
  if (status === 403) return response.headers.get('x-ratelimit-remaining') === '0';
  return !status || status < 400 || statuses.includes(status);
}

const backoff = (retry, most) => Math.min(400 * 2 ** (retry - 1), most) * (0.5 + Math.random() / 2);

const anyOf = (...signals) => AbortSignal.any(signals.filter(Boolean));

/** For a peer with no deadline of its own. */
const withDeadline = ({ totalTimeout, ...init }) =>
  totalTimeout ? { ...init, signal: anyOf(init.signal, AbortSignal.timeout(totalTimeout)) } : init;

/** Each makes one call and gives its JSON. `settings` is `{ retries, timeout, mostDelay, fetch }`. */
export const peers = {
  ky: (url, init, { retries, timeout, mostDelay, fetch }) =>
    ky(url, {
      ...init,
      timeout,
      ...(fetch && { fetch }),
      retry: {
        limit: retries,
        methods: ['get', 'post'],
        afterStatusCodes: statuses,
        retryOnTimeout: true,
        delay: (retry) => backoff(retry, mostDelay),
        shouldRetry: ({ error }) => shouldRetry(init, error.response),
      },
    }).json(),

  ofetch(url, options, { retries, timeout, mostDelay }) {
    const init = withDeadline(options);
    const judge = ({ options, response }) => {
      if (!shouldRetry(init, response)) options.retry = false;
    };
    return ofetch(url, {
      ...init,
      timeout,
      retry: retries,
      retryStatusCodes: statuses,
      retryDelay: ({ options, response }) =>
        Math.max(backoff(retries - options.retry + 1, mostDelay), retryAfterOf(response)),
      // Otherwise a retry inherits the spent signal, and a caller's signal turns the timeout off.
      onRequest({ options }) {
        options.signal = init.signal && anyOf(init.signal, AbortSignal.timeout(timeout));
      },
      onRequestError: ({ options }) => judge({ options }),
      onResponseError: judge,
    });
  },

  async 'axios-retry'(url, options, { retries, timeout, mostDelay }) {
    const init = withDeadline(options);
    const client = axios.create({ timeout, proxy: false });
    axiosRetry(client, {
      retries,
      shouldResetTimeout: true,
      retryCondition: ({ response }) => shouldRetry(init, response),
      retryDelay: (retry, error) => Math.max(backoff(retry, mostDelay), retryAfter(error)),
    });
    const { body, ...config } = init;
    return (await client(url, { ...config, data: body })).data;
  },

  async 'fetch-extras'(url, options, { retries, timeout, mostDelay, fetch = globalThis.fetch }) {
    const init = withDeadline(options);
    const timed = withTimeout(timeout)(fetch);
    const send = pipeline(
      // Hidden behind a function, or the timeout would span the retries and their waits.
      (...args) => timed(...args),
      withRetry({
        retries,
        methods: ['GET', 'POST'],
        statusCodes: statuses,
        backoff: (retry) => backoff(retry, mostDelay),
        shouldRetry: ({ response }) => shouldRetry(init, response),
      }),
      withHttpError(),
    );
    return (await send(url, init)).json();
  },
};
