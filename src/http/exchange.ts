import { abort, type OptionalSignal, onAbort, throwIfAborted } from '../platform/abort.js';
import { keepAlive } from '../platform/collection.js';
import { failedToConnect } from '../platform/network-errors.js';
import { wasRedirected } from '../platform/requests.js';
import type { OutgoingRequest } from '../retry/failure.js';
import { noteTransportError } from '../retry/transient.js';
import { follow } from '../time/deadline.js';
import { isSet, startTimeout } from '../time/timeout.js';
import { timeoutError } from '../time/timeout-error.js';
import type { Timer } from '../time/timer.js';
import { type BodyLimits, bufferLimits, defaultTimeout, unbufferedLimits } from './body-limits.js';
import { guard } from './guarded-response.js';
import { validate } from './request.js';
import { sizeOf } from './request-body.js';
import { discard } from './response.js';
import { type ExchangeRecord, type ScopedRequest, scopeKey, scopeOf } from './scope.js';

// The default timeout leaves an upload the time that it takes at 10 kB a second.
const slowestUpload = 10;

const doNothing = (): void => {};

/** Made apart from the exchange, so that a body which holds this does not hold its whole call. */
const aborterOf = (controller: AbortController) => (): void => controller.abort();

/** One request on the wire: its signal, its timeouts, and what became of it. */
export class Exchange implements ExchangeRecord {
  request: OutgoingRequest;
  response: Response | undefined;
  refusal: ExchangeRecord['refusal'];
  hangUp = doNothing;
  freeSlot: ExchangeRecord['freeSlot'];
  /** A transport that throws before it gives a promise has a bug, and no network failure. */
  #isOut = false;
  #wasRedirected = false;
  readonly #controller = new AbortController();

  constructor(request: OutgoingRequest) {
    this.request = request;
  }

  /** Records the server's answer, or what a `send` policy has made of it. */
  answer(response: Response): void {
    const { status } = response;
    this.response = response;
    // After a redirect, the write may have happened before the refusal.
    this.refusal = (status === 429 || status === 401) && !this.#wasRedirected ? status : undefined;
  }

  /** Notes that its body holds a slot until `release`. A shared body is not this call's to give up. */
  holdSlot(release: () => void): void {
    if (scopeOf(this.request).isShared) return;
    this.freeSlot = () => {
      this.hangUp();
      release();
    };
  }

  /** The limits on reading a response to this request, inside the attempt or after it. */
  bodyLimits(response: Response, isBuffered: boolean, signal: OptionalSignal): BodyLimits {
    const { settings, call } = scopeOf(this.request);
    return {
      ...(isBuffered ? bufferLimits(settings, response) : unbufferedLimits(settings)),
      signal,
      lastError: call.lastError,
      hangUp: this.hangUp,
    };
  }

  /** Sends the request in its final form, and resolves when the headers are in. */
  async send(request: OutgoingRequest): Promise<Response> {
    const { url, [scopeKey]: scope, ...init } = request as ScopedRequest;
    const own = this.#controller.signal;
    const signal = request.signal ? follow(own, request.signal) : own;
    init.signal = signal;
    this.request = request;
    if (!scope.isShared) this.hangUp = aborterOf(this.#controller);
    try {
      const response = await this.#waitForHeaders(url, init);
      this.#wasRedirected = wasRedirected(response, url);
      this.answer(response);
      // A browser's fetch holds a signal only weakly, and this one must still cancel the body.
      if (request.signal) keepAlive(response.body, signal);
      return guard(response, this.bodyLimits(response, scope.buffers(response), request.signal));
    } catch (error) {
      throwIfAborted(signal);
      // Fetch rejects alike for a network failure and for a caller's mistake.
      validate(request);
      if (this.#isOut && /^https?:/i.test(url)) noteTransportError(error);
      // If fetch follows redirects, the failed connection may be the one after the write.
      if (failedToConnect(error) && /error|manual/.test(`${init.redirect}`))
        this.refusal = 'unsent';
      throw error;
    }
  }

  #waitForHeaders(url: string, init: RequestInit): Promise<Response> {
    const { settings, transport, call } = scopeOf(this.request);
    let size = sizeOf(init.body);
    let timer: Timer | undefined;
    let isWaiting = true;

    return new Promise((resolve, reject) => {
      const stop = (): void => {
        isWaiting = false;
        timer?.stop();
        stopListening();
      };
      const fail = (error?: unknown): void => {
        stop();
        reject(error);
      };
      const restart = (newSize = size): void => {
        size = newSize;
        const { timeout = defaultTimeout + Math.floor(size / slowestUpload) } = settings;
        timer?.stop();
        if (!isWaiting || !isSet(timeout)) return;
        timer = startTimeout(timeout, () => {
          abort(this.#controller, timeoutError('timeout', timeout, 'attempt', call.lastError));
          fail();
        });
      };
      const stopListening = onAbort(this.request.signal, fail);
      const fetchOnce = async (): Promise<void> => {
        const sent = transport(url, init, restart);
        this.#isOut = true;
        const response = await sent;
        // A transport that ignores its signal may answer after all.
        if (!isWaiting) discard(response);
        stop();
        resolve(response);
      };
      restart();
      fetchOnce().catch(fail);
    });
  }
}
