import type { HttpCall } from '../http/call.js';
import { redactUrl } from '../options/redact.js';
import { follow } from '../time/deadline.js';
import { ForceRetryError, HTTPError, type KyHooks, type KyOptions, NetworkError } from './ky.js';

/** The request as ky built it, before any hook, and the body that it was built from. */
export interface Built {
  request?: Request;
  body?: RequestInit['body'];
}

const refusal = (feature: string): TypeError =>
  new TypeError(
    `${feature} is not supported; use \`retry.onRetry\`, \`retry.retryIf\` or tokenRefresh()`,
  );

export function refuseRetryHook({ hooks }: KyOptions): void {
  if (hooks?.beforeRetry?.length) throw refusal('`hooks.beforeRetry`');
}

/** ky quotes the whole URL, in the message and so in the stack. */
export function scrub<Thrown>(error: Thrown): Thrown | Error {
  if (error instanceof ForceRetryError) return refusal('A forced retry');
  if (error instanceof HTTPError || error instanceof NetworkError) {
    const { url } = error.request;
    const safe = (): string => redactUrl(url);
    error.message = error.message.replace(url, safe);
    if (error.stack) error.stack = error.stack.replace(url, safe);
  }
  return error;
}

type Hook<Name extends keyof KyHooks> = NonNullable<KyHooks[Name]>[number];

export const noteBuilt =
  (built: Built): Hook<'beforeRequest'> =>
  ({ request, options }) => {
    built.request = request;
    built.body = options.body;
  };

/**
 * The last `init` hook. It sees the options as they finally are, so it can put our hooks around the
 * user's, and keep ky's own retries and timeouts off.
 */
export const surroundHooks =
  (call: HttpCall, built: Built, given: KyOptions, last: Hook<'afterResponse'>): Hook<'init'> =>
  (options) => {
    const { retry, timeout, totalTimeout, maxResponseSize, fetch, signal, hooks } = options;
    const { beforeRequest = [], beforeError = [], afterResponse = [] } = hooks ?? {};
    refuseRetryHook(options);
    if (retry || timeout !== false || totalTimeout || maxResponseSize || fetch !== given.fetch) {
      throw new TypeError('`init` hooks cannot set retries, timeouts, size or fetch; use options');
    }
    if (signal !== given.signal) {
      call.signal = follow(call.signal, signal);
      options.signal = call.signal;
    }
    options.hooks = {
      beforeRequest: [noteBuilt(built), ...beforeRequest],
      beforeError: [({ error }) => scrub(error), ...beforeError],
      // ky clones the response for each of these, so we add ours only to some.
      afterResponse: afterResponse.length ? [...afterResponse, last] : [],
    };
  };
