import { isSet } from '../retry/call.js';
import type { OutgoingRequest } from '../retry/failure.js';
import { transportErrors } from '../retry/transient.js';
import { abortable } from '../time/abort.js';
import { follow, timeoutError } from '../time/deadline.js';
import { startTimer } from '../time/timer.js';
import type { HttpCall } from './call.js';
import { validate } from './request.js';
import { buffer, discard, hasBody } from './response-body.js';

const defaultTimeout = 10_000;

/** One request's own signal, and a watch that aborts it when a step stays silent for too long. */
export function silenceWatch(
  call: HttpCall,
  parent: OutgoingRequest['signal'],
  timeout: number | false,
): [AbortSignal, <T>(step: Promise<T>) => Promise<T>] {
  const controller = new AbortController();
  const signal = parent ? follow(controller.signal, parent) : controller.signal;
  const watch = <T>(step: Promise<T>): Promise<T> =>
    new Promise((resolve, reject) => {
      const timer =
        isSet(timeout) &&
        startTimer(timeout, () => {
          const error = timeoutError(timeout, 'attempt', call.lastError);
          reject(error);
          controller.abort(error);
        });
      (parent ? abortable(step, signal) : step).then(
        (value) => {
          if (timer) timer.stop();
          resolve(value);
        },
        (error: unknown) => {
          if (timer) timer.stop();
          if (!signal.aborted && Object(error) === error) transportErrors.add(error as object);
          reject(error);
        },
      );
    });
  return [signal, watch];
}

/** Reads a body within the call's limits on silence and size. */
export function bufferWithin(
  call: HttpCall,
  response: Response,
  signal: OutgoingRequest['signal'],
) {
  const { timeout = defaultTimeout, maxResponseSize } = call.settings;
  const [, watch] = silenceWatch(call, signal, timeout);
  return buffer(response, watch, maxResponseSize, response.ok ? call.meter?.(response) : undefined);
}

/** Puts one request on the wire. */
export async function send(
  request: OutgoingRequest,
  call: HttpCall,
  onHeaders?: (response: Response) => void,
): Promise<Response> {
  const { url, ...init } = request;
  // Read apart from `call`, because a browser's fetch refuses any other `this`.
  const { transport, settings } = call;
  const { timeout = !call.uploads && defaultTimeout } = settings;
  request.signal?.throwIfAborted();
  const [signal, watch] = silenceWatch(call, request.signal, timeout);
  init.signal = signal;
  call.onSend?.();
  const sent = Promise.resolve(transport(url, init));
  let response: Response;
  try {
    response = await watch(sent);
  } catch (error) {
    if (signal.aborted) {
      // A transport that ignores its signal may answer yet.
      sent.then(discard, () => {});
      throw signal.reason;
    }
    // Fetch rejects alike for a network failure and for a caller's mistake.
    validate(request);
    throw error;
  }
  onHeaders?.(response);
  return call.bufferBody && hasBody(response)
    ? bufferWithin(call, response, request.signal)
    : response;
}
