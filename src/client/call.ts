import { bufferLimits } from '../http/body-limits.js';
import { beginCall, succeed } from '../http/call.js';
import { redactedError } from '../http/errors.js';
import { guard, guardOf, type ReadMethod, readMethods } from '../http/guarded-response.js';
import { isArriving } from '../http/response.js';
import type { Scope } from '../http/scope.js';
import { loosen } from '../platform/any-signal.js';
import { keepAlive } from '../platform/collection.js';
import { lacksParamsSize, mayHaveBody } from '../platform/requests.js';
import { notify } from '../retry/events.js';
import { abortable } from '../time/abort.js';
import { follow } from '../time/deadline.js';
import { unlessSilent } from '../time/silence.js';
import { asNetworkError, bufferRest, forward } from './forward.js';
import type { KyInput, KyInstance, KyOptions, ResponsePromise } from './ky.js';
import { type Hook, redactKyError, surroundHooks } from './ky-hooks.js';
import type { ClientSettings } from './options.js';
import { explainSyntaxError, withDecoding } from './text.js';

export function withShortcuts(
  result: Promise<Response>,
  read: (method: ReadMethod, schema?: unknown) => Promise<unknown>,
): ResponsePromise {
  for (const method of readMethods) {
    Object(result)[method] = (schema: unknown) => read(method, schema);
  }
  return result as ResponsePromise;
}

/** The input, if it is a `Request`. It is known by its shape, as it may be from another realm. */
export const asRequest = (input: unknown): Request | undefined =>
  Object(input).clone ? (input as Request) : undefined;

/** Makes one call: ky builds the request and parses the response, and the pipeline sends it. */
export function callThrough(
  ky: KyInstance,
  input: KyInput,
  options: KyOptions,
  { settings, perAttempt, hasHooks, hasOwnParser = false, signal: given }: ClientSettings,
): ResponsePromise {
  const source = asRequest(input);
  // ky uses up a `Request`, which its owner may want to send again. In Next's edge runtime a bare
  // clone is no instance of `Request`, and ky would refuse it.
  const target = source && mayHaveBody(source) ? new Request(source.clone()) : input;
  // A call's own hooks are merged first, so that they cannot clear ours.
  const instance = 'hooks' in options ? ky.extend({ hooks: options.hooks }) : ky;
  let built: Parameters<Hook<'beforeRequest'>>[0] | undefined;
  let sent: Request | undefined;
  let parses = hasOwnParser;
  let buffers = !!settings.bufferBody;

  const scope: Scope = {
    ...beginCall(settings, given, () => built?.options.context ?? {}),
    // A shortcut such as `.json()` turns this on after the call has begun.
    buffers: () => buffers,
  };
  const { call } = scope;
  let { signal } = call;
  const onBuilt: Hook<'beforeRequest'> = (state) => {
    built = state;
  };

  // ky joins signals natively, which on some runtimes would leak on a long-lived one.
  if (signal) options.signal = follow(signal);
  // Firefox loses this in the `Request` that ky makes from the caller's.
  if (source?.keepalive) options.keepalive ??= true;
  if (perAttempt.throwHttpErrors !== undefined)
    options.throwHttpErrors = perAttempt.throwHttpErrors;
  options.fetch = (request, init = {}) => {
    sent = request;
    const origin = { isOriginal: request === built?.request, isFromRequest: !!source };
    return forward(
      { request, init, signal, body: built?.options.body, ...origin },
      scope,
      perAttempt,
    );
  };
  const surround = surroundHooks(options, {
    onBuilt,
    onSignal(other) {
      signal = follow(signal, other);
      return signal;
    },
    onResponse: async (response) =>
      buffers && sent
        ? bufferRest(response, scope, signal).catch((error: unknown) => {
            throw asNetworkError(error, sent as Request);
          })
        : response,
    onParser() {
      parses = true;
    },
    retryCount: () => Math.max(0, call.attempt - 1),
  });
  // ky copies `json` for an `init` hook, so a call without hooks of its own gets none.
  options.hooks =
    hasHooks || lacksParamsSize() ? { init: [surround] } : { beforeRequest: [onBuilt] };

  const urlOf = (): string => (sent ?? built?.request ?? source)?.url ?? `${input}`;
  let inner: ResponsePromise;
  try {
    inner = instance(target, options);
  } catch (error) {
    call.fail(error);
    throw error;
  }

  async function finish(): Promise<Response> {
    try {
      const decoded = inner.then((response) => {
        if (source) keepAlive(response.body, source);
        return withDecoding(succeed(scope, response), urlOf(), parses);
      });
      return await abortable(decoded, signal).catch(async (error: unknown) => {
        // ky lets `beforeError` hooks run past an abort. They get one tick, and only to reword a timeout.
        if (hasHooks && call.failureReason === 'timeout') await unlessSilent(0, 1, () => inner);
        throw error;
      });
    } catch (thrown) {
      const error =
        built || signal?.aborted ? redactKyError(thrown) : redactedError(thrown, urlOf());
      if (signal?.aborted) call.giveUp('aborted');
      call.fail(error);
      throw error;
    }
  }
  const result = finish();
  let hasAnswered = false;
  notify(async () => {
    let response: Response | undefined;
    try {
      response = await result;
      hasAnswered = true;
    } finally {
      // In React Native, ky leaves a listener on its signal.
      if (options.signal && !(response && isArriving(response))) loosen(options.signal);
    }
  });

  return withShortcuts(result, async (method, schema) => {
    const read = () => (inner[method] as (schema: unknown) => Promise<unknown>)(schema);
    buffers = true;
    // ky's shortcut sets the `Accept` header, so it must be called before the request goes out.
    const early = hasAnswered ? undefined : read();
    early?.catch(() => {});
    const response = await result;
    // After the headers it is too late to retry the body, but not to bound it.
    if (!early && isArriving(response)) {
      const limits = guardOf(response);
      // A body that resumes watches its own silences.
      const own = limits?.resumes && { silence: false as const };
      guard(response, { ...limits, ...bufferLimits(settings, response), ...own });
    }
    try {
      return await abortable(early ?? read(), signal);
    } catch (error) {
      const explained = explainSyntaxError(error, response, urlOf());
      throw redactKyError(sent ? asNetworkError(explained, sent) : explained);
    } finally {
      call.deadline?.stop();
    }
  });
}
