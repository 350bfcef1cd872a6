import { redactUrl } from '../retry/redact.js';
import { fromTransport } from '../retry/transient.js';
import { abortable } from '../time/abort.js';
import type { HttpCall } from './call.js';
import { ForceRetryError, HTTPError, type KyOptions, ky, NetworkError } from './ky.js';
import { pipeline } from './pipeline.js';
import { downloadMeter, metered, withUploadProgress } from './progress.js';
import { inherit, mayHaveBody, readBody, toOutgoing } from './request.js';
import { isStream, isUpload } from './request-body.js';
import { discard, hasBody, withBody } from './response-body.js';
import { bufferWithin } from './send.js';

/** What one call shares with the ky hooks below. */
export interface Handover {
  call: HttpCall;
  /** ky's options that it would not pass on, or would apply only after the last attempt. */
  kept: Pick<KyOptions, 'onDownloadProgress' | 'onUploadProgress' | 'throwHttpErrors'>;
  /** The request as ky built it, before any hook, and the body that it was built from. */
  built?: Request;
  body?: RequestInit['body'];
  /** Set once a response has gone to ky unbuffered. */
  streamed?: boolean;
}

const handoverKey = 'steadfetch';

export const retryHookRefusal = (feature: string): TypeError =>
  new TypeError(
    `${feature} is not supported, as steadfetch does the retrying; use \`retry.onRetry\`, \`retry.retryIf\` or tokenRefresh()`,
  );

/** ky quotes the whole URL, in the message and so in the stack. */
function scrub(error: Error): Error {
  if (error instanceof ForceRetryError) return retryHookRefusal('A forced retry');
  if (error instanceof HTTPError || error instanceof NetworkError) {
    const { url } = error.request;
    const safe = (): string => redactUrl(url);
    error.message = error.message.replace(url, safe);
    if (error.stack) error.stack = error.stack.replace(url, safe);
  }
  return error;
}

/** A ky whose own hooks run before any of the user's. */
export const createKy = () =>
  ky.create({
    retry: 0,
    timeout: false,
    hooks: {
      beforeRequest: [
        ({ request, options }) => {
          const handover: Handover = Object(options)[handoverKey]();
          handover.built = request;
          handover.body = options.body;
        },
      ],
      beforeError: [({ error }) => scrub(error)],
    },
  });

/** In a `Request`, a file and a stream look alike, so the original body is used where it still holds. */
function bodyOf(request: Request, { built, body, call }: Handover) {
  if (request === built && body != null) return body;
  if (!mayHaveBody(request)) return null;
  return isStream(body) && request.body ? request.body : readBody(request.clone(), call.signal);
}

async function forward(request: Request, init: RequestInit, handover: Handover): Promise<Response> {
  const { call, kept } = handover;
  const { onDownloadProgress, onUploadProgress, throwHttpErrors = true } = kept;
  inherit(init, request);
  const body = bodyOf(request, handover);
  init.body = body instanceof Promise ? await body : body;
  call.uploads = isUpload(handover.body);
  if (onUploadProgress && init.body) {
    call.transport = withUploadProgress(call.transport, onUploadProgress);
  }
  if (onDownloadProgress) call.meter = (response) => downloadMeter(onDownloadProgress, response);

  let response: Response;
  try {
    response = await abortable(pipeline(toOutgoing(request.url, init), call), call.signal);
  } catch (cause) {
    throw fromTransport(cause) ? new NetworkError(request, { cause: cause as Error }) : cause;
  }
  if (call.bufferBody || !hasBody(response)) return response;
  const { ok, status } = response;
  // ky reads the body of an `HTTPError`, and would do so without our `timeout`.
  if (!ok && (typeof throwHttpErrors === 'function' ? throwHttpErrors(status) : throwHttpErrors)) {
    return bufferWithin(call, response, call.signal);
  }
  handover.streamed = true;
  if (!call.meter) return response;
  return withBody(response, metered(response.body as ReadableStream, call.meter(response)));
}

/** For a shortcut that is called after the headers came: too late to retry, but not to time out. */
export async function drain(call: HttpCall, response: Response): Promise<void> {
  call.meter = undefined;
  try {
    if (hasBody(response)) await bufferWithin(call, response.clone(), call.signal);
  } catch (error) {
    discard(response);
    throw error;
  }
}

/** An `init` hook is handed ky's options, where it could turn ky's retries and timeouts back on. */
export function guardInitHooks(options: KyOptions): void {
  const guard = ({ retry, timeout, totalTimeout, maxResponseSize, fetch, hooks }: KyOptions) => {
    if (hooks?.beforeRetry?.length) throw retryHookRefusal('`hooks.beforeRetry`');
    if (retry || timeout !== false || totalTimeout || maxResponseSize || fetch !== options.fetch) {
      throw new TypeError(
        '`init` hooks cannot change retries, timeouts, size or `fetch`; pass them as options',
      );
    }
  };
  options.hooks = { ...options.hooks, init: [...(options.hooks?.init ?? []), guard] };
}

/** The options that make ky hand one call over to the pipeline. */
export function bridge(handover: Handover): KyOptions {
  return {
    signal: handover.call.signal,
    throwHttpErrors: handover.kept.throwHttpErrors,
    // A function, which ky's deep merge leaves alone.
    [handoverKey]: () => handover,
    fetch(request, extra) {
      const { [handoverKey]: _, ...init } = Object(extra);
      return forward(request, init, handover);
    },
  } as KyOptions;
}
