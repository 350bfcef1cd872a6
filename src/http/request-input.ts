import { onAbort, reasonOf } from '../platform/abort.js';
import { keepAlive } from '../platform/collection.js';
import { memoizesRequests } from '../platform/frameworks.js';
import {
  dispatcherOf,
  hasStreamBody,
  mayHaveBody,
  paramsOf,
  refusesStreams,
} from '../platform/requests.js';
import { notify } from '../retry/events.js';
import type { OutgoingRequest } from '../retry/failure.js';
import { abortable } from '../time/abort.js';
import { pipeline } from './pipeline.js';
import type { Scope, Transport } from './scope.js';

const inheritedFields = [
  'method',
  'headers',
  'mode',
  'credentials',
  'cache',
  'redirect',
  'referrer',
  'referrerPolicy',
  'integrity',
  'keepalive',
] as const;

/** Fills the gaps in `init` from a `Request`, all but the body and the signal. */
export function inherit(init: RequestInit, request: Request): void {
  for (const name of inheritedFields) Object(init)[name] ??= request[name];
  const dispatcher = dispatcherOf(request);
  if (dispatcher) Object(init).dispatcher ??= dispatcher;
  const params = paramsOf(request);
  if (params) init.body ??= params;
  // A service worker is handed this mode, but may not ask for it.
  if (init.mode === 'navigate') init.mode = 'same-origin';
}

const allowsBody = ({ method }: RequestInit): boolean => !/^(GET|HEAD)$/.test(`${method}`);

/** A browser refers to a file's bytes in a `Blob`, and does not load them. */
async function toBlob(request: Request): Promise<Blob | null> {
  const body = await request.clone().blob();
  return body.size ? body : null;
}

/**
 * Sends a request that was given as a `Request`, which holds what no `init` can say, such as its
 * dispatcher or that its body is a stream. So the global fetch gets a clone of it for each attempt.
 * `wrap` goes around the transport and must see the body in `init`, as a user's own `fetch` must.
 */
export async function sendRequest(
  input: Request,
  request: OutgoingRequest,
  scope: Scope,
  wrap?: (transport: Transport) => Transport,
) {
  const { settings, isLeaving } = scope;
  const hasBody = request.body == null && mayHaveBody(input);
  // The caller may use up the original meanwhile.
  const original = hasBody ? input.clone() : input;
  // This throws as fetch would if `init` has made a GET of a request that has a body.
  if (hasBody && !allowsBody(request)) new Request(original, { method: request.method });
  const isStreamed = hasBody && hasStreamBody(original);
  // `new Request(url, request)` makes a stream of any body, so one that cannot be sent is read whole.
  const mustRead = isStreamed && refusesStreams(request.url);
  const blob = hasBody && (!isStreamed || mustRead) ? toBlob(original) : undefined;
  // WebKit cannot read back every form, though it can send it.
  const readable = blob?.catch(() => undefined);
  // Policies and a limiter's `cost` are shown a body that is at hand.
  if (readable && !isLeaving && settings.use.length + settings.limiters.length) {
    request.body = (await abortable(readable, request.signal)) ?? null;
  }

  const transport: Transport = async (url, init, onUpload) => {
    const sendsOwnBody = hasBody && init.body === request.body && allowsBody(init);
    if (sendsOwnBody && !init.body) {
      onUpload(Infinity);
      readable?.then((body) => onUpload(body?.size ?? 0));
    }
    const isNative =
      !settings.fetch && url === input.url && (sendsOwnBody || !hasBody || init.body);
    // On Workers even `body: null` would replace the request's own.
    const { body: _body, ...withoutBody } = init;
    if (isNative && sendsOwnBody && !wrap && !mustRead) return fetch(original.clone(), withoutBody);
    // Chromium uses up a `Request` even where `init` replaces its body.
    const native: Transport = (_, final) => fetch(hasBody ? original.clone() : original, final);
    // Next.js keeps nothing that only a `Request` holds, and would memoize its failure.
    const inner = isNative && !memoizesRequests(fetch) ? native : scope.transport;
    const send = wrap?.(inner) ?? inner;
    if (!sendsOwnBody) return send(url, init, onUpload);
    const upload = blob ? { body: await blob } : { body: original.clone().body, duplex: 'half' };
    return send(url, { ...init, ...upload }, onUpload);
  };

  // A stream hears of an abort only once every clone of it has been cancelled.
  const stopListening = onAbort(isStreamed ? request.signal : undefined, () => {
    const reason = reasonOf(request.signal as AbortSignal);
    for (const { body } of [input, original]) notify(() => body?.cancel(reason));
  });
  const response = await pipeline(request, { ...scope, transport }).finally(stopListening);
  // In Node, a `Request` passes an abort on to its own signal only while it lives.
  keepAlive(response.body, input);
  return response;
}
