import { admit, type Permit } from '../limit/admission.js';
import { onAbort } from '../platform/abort.js';
import { whenCollected } from '../platform/collection.js';
import { notify } from '../retry/events.js';
import type { OutgoingRequest } from '../retry/failure.js';
import { isSet } from '../time/timeout.js';
import { buffer, readBody, toStream } from './body-reader.js';
import { Exchange } from './exchange.js';
import { guard } from './guarded-response.js';
import { discard, isArriving, withBody } from './response.js';
import { scopeOf } from './scope.js';
import { withPolicies } from './stage.js';

function waitForPermit(request: OutgoingRequest): Promise<Permit> | undefined {
  const { settings, limitedCall, isLeaving, goesFirst } = scopeOf(request);
  const { limiters } = settings;
  // A page that is being left runs no more timers, so to wait would be to lose the request.
  if (isLeaving && request.keepalive) return undefined;
  const claim: OutgoingRequest = goesFirst ? { ...request, priority: 'high' } : request;
  return limiters[0]?.[admit](claim, limitedCall, limiters);
}

/** Made apart from the response, so that what waits for its collection does not hold it. */
function releaseOnce(permit: Permit, signal: OutgoingRequest['signal']): () => void {
  const stopListening = onAbort(signal, () => permit.release(true));
  return () => {
    stopListening();
    permit.release(true);
  };
}

/** Hands a body on as a stream of ours, which sees its silences and its end. */
function watchStream(
  response: Response,
  exchange: Exchange,
  request: OutgoingRequest,
  permit?: Permit,
) {
  const { bodyTimeout: silence = false } = scopeOf(request).settings;
  const limits = exchange.bodyLimits(response, false, request.signal);
  const release = permit && releaseOnce(permit, request.signal);
  const body = toStream(readBody(response, { ...limits, silence }, release));
  // A response that nobody reads must not hold its slot for ever.
  if (release) whenCollected(body, release);
  return guard(withBody(response, body), limits);
}

/**
 * Takes one request through the limiters, the `send` policies and the wire, and reads its body if
 * that belongs to the attempt.
 */
export async function send(request: OutgoingRequest, skipsPolicies?: boolean): Promise<Response> {
  const scope = scopeOf(request);
  const waiting = waitForPermit(request);
  const permit = waiting && (await waiting);
  const exchange = new Exchange(request);
  let first: Promise<Response> | undefined;
  let isOpen = true;
  let isHeld = false;

  function toWire(final: OutgoingRequest): Promise<Response> {
    if (!first && isOpen) {
      first = exchange.send(final);
      return first;
    }
    // A policy sends once more. That needs a slot of its own, which this one must not stand in the way of.
    if (isOpen) notify(() => first?.then(permit?.answered).finally(() => permit?.release(true)));
    isOpen = false;
    return send(final, true);
  }

  try {
    scope.onSend(exchange);
    const response = await (skipsPolicies ? toWire : withPolicies('send', scope, toWire))(request);
    if (isOpen) {
      exchange.answer(response);
      permit?.answered(response);
    }
    const holdsBody = isOpen && !!permit?.holdsBody;
    // An error may be kept unread while a refresh or a hedge waits for its slot, so it is read now.
    const isBuffered = scope.buffers(response) || (holdsBody && response.status >= 400);
    if (isBuffered && isArriving(response)) {
      const reader = readBody(response, exchange.bodyLimits(response, true, request.signal));
      return await buffer(response, reader, response.ok ? scope.meter?.(response) : undefined);
    }
    const mustWatch = holdsBody || isSet(scope.settings.bodyTimeout);
    if (!mustWatch || !isArriving(response)) return response;
    isHeld = holdsBody && exchange.wasSent;
    return watchStream(response, exchange, request, isHeld ? permit : undefined);
  } catch (error) {
    if (request.signal?.aborted) discard(exchange.response);
    throw error;
  } finally {
    isOpen = false;
    const release = (): void => permit?.release(exchange.wasSent);
    // A policy may answer while its request is still out, and that request keeps its slot.
    if (first && !exchange.response) first.then(release, release);
    else if (!isHeld) release();
  }
}
