import { fromTransport } from '../retry/transient.js';
import { abortable } from '../time/abort.js';
import { HttpCall } from './call.js';
import type { Layer } from './client-layer.js';
import { mistake } from './errors.js';
import {
  type KyInput,
  type KyInstance,
  type KyOptions,
  NetworkError,
  type ResponsePromise,
} from './ky.js';
import { type Built, builtKey, scrub, watchHooks } from './ky-hooks.js';
import { pipeline } from './pipeline.js';
import { downloadMeter, metered, withUploadProgress } from './progress.js';
import { inherit, mayHaveBody, readBody, toOutgoing } from './request.js';
import { isStream, isUpload } from './request-body.js';
import { buffer, discard, hasBody, keepAlive, withBody } from './response-body.js';

const shortcuts = ['json', 'text', 'formData', 'arrayBuffer', 'blob', 'bytes'] as const;

export function withShortcuts(
  result: Promise<Response>,
  read: (type: (typeof shortcuts)[number], schema: unknown) => Promise<unknown>,
): ResponsePromise {
  for (const type of shortcuts) Object(result)[type] = (schema: unknown) => read(type, schema);
  return result as ResponsePromise;
}

/** In a `Request`, a file and a stream look alike, so the original body is used where it still holds. */
async function bodyOf(request: Request, built: Built, call: HttpCall): Promise<BodyInit | null> {
  if (request === built.request && built.body != null) return built.body;
  if (isStream(built.body) && request.body) return request.body;
  return readBody(request.clone(), call.signal);
}

/** Sends the request that ky has built through the pipeline. */
async function forward(
  request: Request,
  init: RequestInit,
  built: Built,
  call: HttpCall,
  { onDownloadProgress, onUploadProgress, throwHttpErrors = true }: Layer['kept'],
): Promise<Response> {
  inherit(init, request);
  if (mayHaveBody(request)) {
    init.body = await bodyOf(request, built, call);
    call.uploads = isUpload(built.body);
    if (onUploadProgress) call.transport = withUploadProgress(call.transport, onUploadProgress);
  }
  if (onDownloadProgress) call.meter = (response) => downloadMeter(onDownloadProgress, response);

  let response: Response;
  try {
    response = await abortable(
      pipeline(toOutgoing(request.url, init, request.headers), call),
      call.signal,
    );
  } catch (cause) {
    throw fromTransport(cause) ? new NetworkError(request, { cause: cause as Error }) : cause;
  }
  if (call.bufferBody) return response;
  // From here on, it is too late for a shortcut to turn buffering on.
  call.streams = true;
  const { ok, status } = response;
  if ((ok && !call.meter) || !hasBody(response)) return response;
  // ky reads the body of an `HTTPError`, and would do so without our `timeout`.
  if (!ok && (typeof throwHttpErrors === 'function' ? throwHttpErrors(status) : throwHttpErrors)) {
    return buffer(response, call);
  }
  const meter = call.meter?.(response);
  return meter ? withBody(response, metered(response.body as ReadableStream, meter)) : response;
}

/** For a shortcut that is called after the headers came: too late to retry, but not to time out. */
async function drain(response: Response, call: HttpCall): Promise<void> {
  call.meter = undefined;
  try {
    if (hasBody(response)) await buffer(response.clone(), call);
  } catch (error) {
    discard(response);
    throw error;
  }
}

/** Serves ky's `json()` and `text()` from the chunks, which spares it a second stream to read. */
function replayAsText(response: Response, chunks: Uint8Array[]): Response {
  const decoder = new TextDecoder();
  const last = chunks.length - 1;
  const text = async (): Promise<string> =>
    chunks.map((chunk, index) => decoder.decode(chunk, { stream: index < last })).join('');
  return Object.assign(response, { text });
}

/** Makes one call: ky builds the request and parses the response, and the pipeline sends it. */
export function callThrough(
  ky: KyInstance,
  input: KyInput,
  options: KyOptions,
  layer: Layer,
): ResponsePromise {
  const { kept } = layer;
  const source = input instanceof Request ? input : undefined;
  // ky uses up a `Request`, which its owner may want to send again.
  const target = source && mayHaveBody(source) ? source.clone() : input;
  const call = new HttpCall(layer.settings, layer.signal ?? source?.signal);
  const built: Built = {};
  let accepted = false;

  if (call.signal) options.signal = call.signal;
  if (kept.throwHttpErrors !== undefined) options.throwHttpErrors = kept.throwHttpErrors;
  options.fetch = (request, init = {}) => {
    if (built.request) delete Object(init)[builtKey];
    accepted = true;
    return forward(request, init, built, call, kept);
  };
  if (layer.needsHooks) watchHooks(options, built, !!layer.hasInitHook);
  const inner = ky(target, options);

  const result = inner.then(
    (response) => {
      if (source) keepAlive(source, response);
      return call.succeed(response);
    },
    (thrown: unknown) => {
      const wasBuilt = accepted || built.request || call.signal?.aborted;
      const error = wasBuilt ? scrub(thrown) : mistake(thrown, source?.url ?? `${input}`);
      call.fail(error);
      throw error;
    },
  );
  return withShortcuts(result, (type, schema) => {
    const read = () => (inner[type] as (schema: unknown) => Promise<unknown>)(schema);
    if (call.streams) return result.then((response) => drain(response, call)).then(read);
    call.bufferBody = true;
    const isUnseen = !layer.needsHooks && !call.onEvent && !call.settings.use.length;
    if (isUnseen && (type === 'json' || type === 'text')) call.replay = replayAsText;
    // ky's shortcut sets the `Accept` header, so it must be called now.
    const value = read();
    value.catch(() => {});
    return result.then(() => value);
  });
}
