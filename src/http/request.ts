import { check } from '../options/check.js';
import type { OptionalSignal } from '../platform/abort.js';
import type { OutgoingRequest } from '../retry/failure.js';
import { abortable } from '../time/abort.js';
import { mistake } from './errors.js';
import { formType, isStream, snapshot } from './request-body.js';

/** Fills the gaps in `init` from a `Request`, all but the body and the signal. */
export function inherit(init: RequestInit, request: Request): void {
  // Written out, because access by a computed name is slower, and every client call comes here.
  init.method ??= request.method;
  init.headers ??= request.headers;
  init.mode ??= request.mode;
  init.credentials ??= request.credentials;
  init.cache ??= request.cache;
  init.redirect ??= request.redirect;
  init.referrer ??= request.referrer;
  init.referrerPolicy ??= request.referrerPolicy;
  init.integrity ??= request.integrity;
  init.keepalive ??= request.keepalive;
  // A service worker is handed this mode, but may not ask for it.
  if (init.mode === 'navigate') init.mode = 'same-origin';
}

/** Firefox has no `Request.body`, so there we must read it to know. */
export const mayHaveBody = (request: Request): boolean =>
  request.body !== null && !/^(GET|HEAD)$/.test(request.method);

/** A browser refers to a file's bytes in a `Blob`, and does not load them. */
export async function readBody(request: Request, signal: OptionalSignal): Promise<Blob | null> {
  const body = await abortable(request.blob(), signal);
  return body.size ? body : null;
}

/** A relative URL is resolved once, as the page may navigate between attempts. */
function resolve(url: string): string {
  const base = /^https?:\/\//.test(url)
    ? ''
    : (globalThis.document?.baseURI ?? globalThis.location?.href);
  return base ? new URL(url, base).href : url;
}

/** Takes over `init`, and `headers` if given, and makes of them a request that can be sent many times. */
export function toOutgoing(url: string, init: RequestInit, headers?: Headers): OutgoingRequest {
  const request = init as OutgoingRequest & { duplex?: string };
  try {
    request.url = resolve(url);
    request.method = init.method?.toUpperCase() ?? 'GET';
    request.headers = headers ?? new Headers(init.headers);
  } catch (error) {
    throw mistake(error, url);
  }
  if (init.body != null) {
    const body = snapshot(init.body) as BodyInit;
    const { type } = body as Blob;
    // No other content type has this form's boundary, so none can be right.
    if (type?.startsWith(formType)) request.headers.set('content-type', type);
    check(!(body as ReadableStream).locked, 'body', body, 'a stream that is not locked');
    if (isStream(body)) request.duplex = 'half';
    request.body = body;
  }
  return request;
}

/** Throws if fetch would refuse the request outright. It is slow, so a good call is spared it. */
export function validate(request: OutgoingRequest): void {
  try {
    new Request(request.url, { ...request, signal: null, body: request.body == null ? null : '' });
  } catch (error) {
    throw mistake(error, request.url);
  }
}
