import type { Slot } from '../limit/admission.js';
import { holdsSlot, type OutgoingRequest } from '../retry/failure.js';
import { isSet } from '../time/timeout.js';
import { buffer, readBody, toStream } from './body-reader.js';
import type { Exchange } from './exchange.js';
import { guard, setHidden } from './guarded-response.js';
import { isArriving, withBody } from './response.js';
import { scopeOf } from './scope.js';

/** Decides how a body reaches the caller: buffered, through a stream that we watch, or as it came. */
export function receive(
  response: Response,
  request: OutgoingRequest,
  exchange: Exchange,
  slot: Slot | undefined,
): Response | Promise<Response> {
  const { settings, buffers, meter } = scopeOf(request);
  const { bodyTimeout = false } = settings;
  if ((buffers(response) || slot?.mustBuffer(response)) && isArriving(response)) {
    const reader = readBody(response, exchange.bodyLimits(response, true, request.signal));
    return buffer(response, reader, response.ok ? meter?.(response) : undefined);
  }
  if ((slot?.holdsBody || isSet(bodyTimeout)) && isArriving(response)) {
    const limits = exchange.bodyLimits(response, false, request.signal);
    const release = slot?.leaveToBody();
    if (release) exchange.holdSlot(release);
    const reader = readBody(response, { ...limits, silence: bodyTimeout }, release);
    const watched = withBody(response, toStream(reader));
    setHidden(watched, holdsSlot, !!release);
    return guard(watched, limits);
  }
  return response;
}
