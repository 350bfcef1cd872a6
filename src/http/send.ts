import { throwIfAborted } from '../platform/abort.js';
import type { OutgoingRequest } from '../retry/failure.js';
import { transportErrors } from '../retry/transient.js';
import { defaultTimeout, type HttpCall } from './call.js';
import { validate } from './request.js';
import { buffer, discard, hasBody } from './response-body.js';
import { Wire } from './wire.js';

/** Puts one request on the wire. */
export async function send(
  request: OutgoingRequest,
  call: HttpCall,
  onHeaders?: (response: Response) => void,
): Promise<Response> {
  const { url, signal } = request;
  // Read apart from `call`, because a browser's fetch refuses any other `this`.
  const { transport, settings } = call;
  const { timeout = !call.uploads && defaultTimeout } = settings;
  throwIfAborted(signal);
  const wire = new Wire(signal, call.lastError);
  // Fetch ignores the `url` in here, and taking it out would be a tenth of the cost of a call.
  const init = { ...request, signal: wire.signal };
  call.sent++;
  call.onSend?.();
  const sent = Promise.resolve(transport(url, init));
  let response: Response;
  try {
    response = await wire.watch(sent, timeout);
  } catch (error) {
    // A transport that ignores its signal may answer yet.
    sent.then(discard, () => {});
    throwIfAborted(wire.signal);
    // Fetch rejects alike for a network failure and for a caller's mistake.
    validate(request);
    if (!/^https?:/i.test(url)) transportErrors.delete(error as object);
    throw error;
  }
  call.wire = wire;
  onHeaders?.(response);
  return call.bufferBody && hasBody(response) ? buffer(response, call, wire) : response;
}
