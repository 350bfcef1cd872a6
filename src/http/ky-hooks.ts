import { redactUrl } from '../retry/redact.js';
import { ForceRetryError, HTTPError, type KyOptions, NetworkError } from './ky.js';

/** The request as ky built it, before any hook, and the body that it was built from. */
export interface Built {
  request?: Request;
  body?: RequestInit['body'];
}

export const builtKey = 'steadfetch';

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

/** These run before any of the user's. */
export const firstHooks: KyOptions['hooks'] = {
  beforeRequest: [({ request, options }) => Object(options)[builtKey](request, options.body)],
  beforeError: [({ error }) => scrub(error)],
};

/** Makes one call's hooks tell what ky built, and keep ky's own retries and timeouts off. */
export function watchHooks(options: KyOptions, built: Built, hasInitHook: boolean): void {
  // A function, which ky's deep merge leaves alone.
  Object(options)[builtKey] = (request: Request, body: Built['body']): void => {
    built.request = request;
    built.body = body;
  };
  // With any `init` hook, ky makes a deep copy of `json`, so we add none unless there is one.
  if (!hasInitHook) return;
  const guard = (changed: KyOptions): void => {
    const { retry, timeout, totalTimeout, maxResponseSize, fetch } = changed;
    refuseRetryHook(changed);
    if (retry || timeout !== false || totalTimeout || maxResponseSize || fetch !== options.fetch) {
      throw new TypeError('`init` hooks cannot set retries, timeouts, size or fetch; use options');
    }
  };
  options.hooks = { ...options.hooks, init: [...(options.hooks?.init ?? []), guard] };
}
