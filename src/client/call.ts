import { HttpCall } from '../http/call.js';
import { mistake } from '../http/errors.js';
import { mayHaveBody } from '../http/request.js';
import { buffer, discard, isArriving, keepAlive } from '../http/response-body.js';
import { abortable } from '../time/abort.js';
import { unlessSilent } from '../time/silence.js';
import { forward, networkErrorFor } from './forward.js';
import type { KyInput, KyInstance, KyOptions, ResponsePromise } from './ky.js';
import { type Built, noteBuilt, scrub, surroundHooks } from './ky-hooks.js';
import type { Layer } from './options.js';

type Shortcut = 'json' | 'text' | 'formData' | 'arrayBuffer' | 'blob' | 'bytes';

export function withShortcuts(
  result: Promise<Response>,
  read: (type: Shortcut, schema?: unknown) => Promise<unknown>,
): ResponsePromise {
  const promise = result as Promise<Response> & Record<Shortcut, unknown>;
  promise.json = (schema: unknown) => read('json', schema);
  promise.text = () => read('text');
  promise.formData = () => read('formData');
  promise.arrayBuffer = () => read('arrayBuffer');
  promise.blob = () => read('blob');
  promise.bytes = () => read('bytes');
  return promise as ResponsePromise;
}

/** For a shortcut that is called after the headers came: too late to retry, but not to time out. */
async function drain(response: Response, call: HttpCall): Promise<void> {
  call.meter = undefined;
  try {
    if (isArriving(response)) await buffer(response.clone(), call);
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

/** ky lets `beforeError` hooks run past an abort. They get one tick, and only to reword a timeout. */
function raceHooks(inner: Promise<Response>, call: HttpCall): Promise<Response> {
  return abortable(inner, call.signal).catch(async (error: unknown) => {
    if (call.timedOut) await unlessSilent(0, 1, () => inner);
    throw error;
  });
}

/** Makes one call: ky builds the request and parses the response, and the pipeline sends it. */
export function callThrough(
  ky: KyInstance,
  input: KyInput,
  options: KyOptions,
  layer: Layer,
): ResponsePromise {
  const { kept, hasHooks } = layer;
  const source = input instanceof Request ? input : undefined;
  // ky uses up a `Request`, which its owner may want to send again.
  const target = source && mayHaveBody(source) ? source.clone() : input;
  // A call's own hooks are merged first, so that they cannot clear ours.
  const instance = 'hooks' in options ? ky.extend({ hooks: options.hooks }) : ky;
  const call = new HttpCall(layer.settings, layer.signal);
  const built: Built = {};
  let sent: Request | undefined;

  if (call.signal) options.signal = call.signal;
  if (kept.throwHttpErrors !== undefined) options.throwHttpErrors = kept.throwHttpErrors;
  options.fetch = (request, init = {}) => {
    sent = request;
    return forward(request, init, built, call, kept);
  };
  // ky merges hooks slowly, and copies `json` for an `init` hook, so a call gets only what it needs.
  if (hasHooks) {
    const init = surroundHooks(call, built, options, ({ request, response }) =>
      call.bufferBody && !call.streams && isArriving(response)
        ? buffer(response, call).catch(networkErrorFor(request))
        : undefined,
    );
    options.hooks = { init: [init] };
  } else if (layer.hasBody) options.hooks = { beforeRequest: [noteBuilt(built)] };
  const inner = instance(target, options);

  const result = (hasHooks ? raceHooks(inner, call) : inner).then(
    (response) => {
      if (source) keepAlive(source, response);
      return call.succeed(response, !!call.deadline && isArriving(response));
    },
    (thrown: unknown) => {
      const wasBuilt = sent || built.request || call.signal?.aborted;
      const error = wasBuilt ? scrub(thrown) : mistake(thrown, source?.url ?? `${input}`);
      call.fail(error);
      throw error;
    },
  );

  return withShortcuts(result, async (type, schema) => {
    const read = () => (inner[type] as (schema: unknown) => Promise<unknown>)(schema);
    try {
      if (call.streams) {
        await drain(await result, call).catch(networkErrorFor(sent as Request));
        return await read();
      }
      call.bufferBody = true;
      const isUnseen = !hasHooks && !call.onEvent && !call.settings.use.length;
      if (isUnseen && (type === 'json' || type === 'text')) call.replay = replayAsText;
      // ky's shortcut sets the `Accept` header, so it must be called now.
      const value = read();
      value.catch(() => {});
      await result;
      return await abortable(value, call.signal);
    } finally {
      call.deadline?.stop();
    }
  });
}
