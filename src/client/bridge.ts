import { beginCall, succeed } from '../http/call.js';
import type { Scope } from '../http/scope.js';
import type { OptionalSignal } from '../platform/abort.js';
import { keepAlive } from '../platform/collection.js';
import { hasStreamBody, lacksParamsSize, mayHaveBody } from '../platform/requests.js';
import { follow } from '../time/deadline.js';
import { asNetworkError, bufferRest, forward } from './forward.js';
import type { KyInput, KyOptions } from './ky.js';
import { type Hook, surroundHooks } from './ky-hooks.js';
import type { ClientSettings } from './options.js';
import { rememberText, withDecoding } from './text.js';

/** The input, if it is a `Request`. It is known by its shape, as it may be from another realm. */
export const asRequest = (input: unknown): Request | undefined =>
  Object(input).clone ? (input as Request) : undefined;

/** Joins ky to the pipeline for one call, and keeps what ky's hooks reveal on the way. */
export class Bridge {
  readonly scope: Scope;
  /** The call's signal, joined with any that an `init` hook has set. */
  signal: OptionalSignal;
  hasAnswered = false;
  /** The request as ky built it, before any hook of the user's. */
  built: Parameters<Hook<'beforeRequest'>>[0] | undefined;
  readonly #input: KyInput;
  readonly #client: ClientSettings;
  #sent: Request | undefined;
  #buffers: boolean;
  #hasShortcut = false;
  #hasOwnParser: boolean;

  constructor(input: KyInput, client: ClientSettings) {
    const { settings, signal, hasOwnParser = false } = client;
    const scope = beginCall(settings, signal, () => this.built?.options.context ?? {});
    this.scope = { ...scope, buffers: () => this.#buffers };
    this.signal = scope.call.signal;
    this.#hasOwnParser = hasOwnParser;
    this.#input = input;
    this.#client = client;
    this.#buffers = !!settings.bufferBody;
  }

  get url(): string {
    return (this.#sent ?? this.built?.request ?? asRequest(this.#input))?.url ?? `${this.#input}`;
  }

  /** A shortcut such as `.json()` turns buffering on after the call has begun. */
  startBuffering(): void {
    this.#buffers = this.#hasShortcut = true;
  }

  /** Ends the call with the response that ky gives. */
  readonly deliver = (response: Response): Response => {
    this.hasAnswered = true;
    keepAlive(response.body, asRequest(this.#input));
    withDecoding(succeed(this.scope, response), this.url, this.#hasOwnParser);
    if (this.#hasShortcut) rememberText(response);
    return response;
  };

  /** Throws a failure of the transport as a `NetworkError`, and any other as it is. */
  readonly rethrow = (error: unknown): never => {
    throw this.#sent ? asNetworkError(error, this.#sent) : error;
  };

  /** The call's options, with those that make ky send through the pipeline. */
  kyOptions(given: KyOptions): KyOptions {
    const { perAttempt, hasHooks } = this.#client;
    const source = asRequest(this.#input);
    const options = { ...given };
    // ky joins signals natively, which on some runtimes would leak on a long-lived one. Without
    // hooks it is not told of an abort, so that the pipeline sees the request and can name it.
    if (this.signal) options.signal = follow(hasHooks ? this.signal : undefined);
    // Firefox loses this in the `Request` that ky makes from the caller's.
    if (source?.keepalive) options.keepalive ??= true;
    const { throwHttpErrors } = perAttempt;
    if (throwHttpErrors !== undefined) options.throwHttpErrors = throwHttpErrors;
    const hadWholeBody = !!source && mayHaveBody(source) && !hasStreamBody(source);
    options.fetch = (request, init = {}) => {
      const { built, signal, scope } = this;
      const origin = { isOriginal: request === built?.request, isFromRequest: !!source };
      const isMoved = request.url !== (source ?? built?.request)?.url;
      const body = built?.options.body;
      this.#sent = request;
      return forward(
        { request, init, signal, body, hadWholeBody, isMoved, ...origin },
        scope,
        perAttempt,
      );
    };
    // ky copies `json` for an `init` hook, so a call without hooks of its own gets none.
    options.hooks =
      hasHooks || lacksParamsSize()
        ? { init: [this.#initHook(options)] }
        : { beforeRequest: [this.#onBuilt] };
    return options;
  }

  readonly #onBuilt: Hook<'beforeRequest'> = (state) => {
    this.built = state;
  };

  #initHook(options: KyOptions): Hook<'init'> {
    return surroundHooks(options, {
      onBuilt: this.#onBuilt,
      onSignal: (other) => {
        this.signal = follow(this.signal, other);
        return this.signal;
      },
      onResponse: async (response) =>
        this.#buffers && this.#sent
          ? bufferRest(response, this.scope, this.signal).catch(this.rethrow)
          : response,
      onParser: () => {
        this.#hasOwnParser = true;
      },
      retryCount: () => Math.max(0, this.scope.call.attempt - 1),
    });
  }
}
