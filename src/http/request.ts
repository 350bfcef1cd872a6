import type { OptionalSignal } from '../platform/abort.js';
import { baseUrl } from '../platform/page.js';
import { isPolyfilledParams } from '../platform/requests.js';
import type { OutgoingRequest } from '../retry/failure.js';
import { redactedError } from './errors.js';
import { formType, isStream, snapshot } from './request-body.js';

/** A relative URL is resolved once, as the page may navigate between attempts. */
function resolve(url: string): string {
  const base = /^https?:\/\//.test(url) ? '' : baseUrl();
  return base ? new URL(url, base).href : url;
}

/** Reads fetch's arguments into a request that can be sent many times, whatever their owner does. */
export function toOutgoing(
  url: string,
  init: RequestInit,
  signal: OptionalSignal,
): OutgoingRequest {
  let request: OutgoingRequest & { duplex?: string };
  try {
    const method = init.method?.toUpperCase() ?? 'GET';
    const headers = new Headers(init.headers);
    request = Object.assign(init, { url: resolve(url), method, headers, signal: signal ?? null });
  } catch (error) {
    throw redactedError(error, url);
  }
  if (init.body != null) {
    const isText = isPolyfilledParams(init.body);
    const body = isText ? `${init.body}` : (snapshot(init.body) as BodyInit);
    if (isText && !request.headers.has('content-type')) {
      request.headers.set('content-type', 'application/x-www-form-urlencoded;charset=UTF-8');
    }
    const { type } = body as Blob;
    // No other content type has this form's boundary, so none can be right.
    if (type?.startsWith(formType)) request.headers.set('content-type', type);
    if (isStream(body)) request.duplex = 'half';
    // This throws as fetch would for a stream that is locked or has been read, and leaves it unread.
    if ((body as ReadableStream).getReader) new Response(body);
    request.body = body;
  }
  return request;
}

/** Throws if fetch would refuse the request outright. */
export function validate(request: OutgoingRequest): void {
  try {
    new Request(request.url, { ...request, signal: null, body: request.body == null ? null : '' });
  } catch (error) {
    throw redactedError(error, request.url);
  }
}
