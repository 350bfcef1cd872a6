import { redactUrl } from '../options/redact.js';
import type { OptionalSignal } from '../platform/abort.js';
import { lacksParamsSize } from '../platform/requests.js';
import { isResponse } from '../retry/failure.js';
import { ForceRetryError, HTTPError, type KyHooks, type KyOptions, NetworkError } from './ky.js';

const unsupported = (feature: string): TypeError =>
  new TypeError(
    `${feature} is not supported; use \`retry.onRetry\`, \`retry.retryIf\` or tokenRefresh()`,
  );

export function refuseRetryHook({ hooks }: KyOptions): void {
  if (hooks?.beforeRetry?.length) throw unsupported('`hooks.beforeRetry`');
}

/** ky quotes the whole URL, in the message and so in the stack. */
export function redactKyError<Thrown>(error: Thrown): Thrown | Error {
  if (error instanceof ForceRetryError) return unsupported('A forced retry');
  if (error instanceof HTTPError || error instanceof NetworkError) {
    const { url } = error.request;
    const safe = (): string => redactUrl(url);
    error.message = error.message.replace(url, safe);
    if (error.stack) error.stack = error.stack.replace(url, safe);
  }
  return error;
}

export type Hook<Name extends keyof KyHooks> = NonNullable<KyHooks[Name]>[number];

/** What one call adds around the user's hooks. */
export interface OwnHooks {
  /** Sees the request as ky built it, before any other hook. */
  onBuilt: Hook<'beforeRequest'>;
  /** An `init` hook has set a signal. Gives the one that ky is to use. */
  onSignal(signal: OptionalSignal): AbortSignal;
  /** An `afterResponse` hook has given a response. Gives the one that goes on. */
  onResponse(response: Response): Promise<Response>;
  /** The call has a `parseJson`, perhaps from an `init` hook. */
  onParser(): void;
  retryCount(): number;
}

/**
 * The last `init` hook. It sees the options as they finally are, so it can put our hooks around the
 * user's, and keep ky's own retries and timeouts off.
 */
export const surroundHooks =
  (given: KyOptions, own: OwnHooks): Hook<'init'> =>
  (options) => {
    const { retry, timeout, totalTimeout, maxResponseSize, fetch, signal, hooks } = options;
    const { beforeRequest = [], beforeError = [], afterResponse = [] } = hooks ?? {};
    refuseRetryHook(options);
    if (retry || timeout !== false || totalTimeout || maxResponseSize || fetch !== given.fetch) {
      throw new TypeError('`init` hooks cannot set retries, timeouts, size or fetch; use options');
    }
    if (signal !== given.signal) options.signal = own.onSignal(signal);
    if (options.parseJson) own.onParser();
    const params = options.searchParams as URLSearchParams | undefined;
    if (params?.append && lacksParamsSize()) Object.assign(params, { size: [...params].length });
    // ky makes no retries itself here, so its own count would always be 0.
    const counted = <State>(state: State): State => ({ ...state, retryCount: own.retryCount() });
    options.hooks = {
      beforeRequest: [own.onBuilt, ...beforeRequest],
      beforeError: [
        ({ error }) => redactKyError(error),
        ...beforeError.map<Hook<'beforeError'>>((hook) => (state) => hook(counted(state))),
      ],
      afterResponse: afterResponse.map((hook) => async (state) => {
        const result = await hook(counted(state));
        return isResponse(result) ? own.onResponse(result) : result;
      }),
    };
  };
