import { notify } from '../retry/events.js';
import { defaultTimeout, type HttpCall } from './call.js';
import { ResponseSizeError } from './errors.js';
import { Wire } from './wire.js';

/** Frees a response's connection. It is not awaited, since that can hang while a clone is open. */
export function discard(response: Response | undefined, wire?: Wire): void {
  notify(() => response?.body?.cancel().then(() => wire?.hangUp()));
}

const arrived = /* @__PURE__ */ Symbol();

/** Gives a copy what the `Response` constructor cannot set. */
function disguise(copy: Response, original: Response, isWhole: boolean): Response {
  const { clone } = copy;
  return Object.defineProperties(copy, {
    url: { value: original.url },
    redirected: { value: original.redirected },
    type: { value: original.type },
    status: { value: original.status },
    statusText: { value: original.statusText },
    ok: { value: original.ok },
    [arrived]: { value: isWhole },
    clone: { value: () => disguise(clone.call(copy), original, isWhole), writable: true },
  });
}

/** The same response with another body. */
export function withBody(response: Response, body: BodyInit, isWhole = false): Response {
  // Servers send what the constructor refuses, such as the status 999, or text beyond ASCII.
  const { headers, status } = response;
  const copy = new Response(body, { headers, status: status > 599 ? 500 : status });
  return disguise(copy, response, isWhole);
}

/** Chromium gives a 204 an empty stream, though no `Response` can be made with one. */
export const hasBody = (response: Response): boolean =>
  !!response.body && ![204, 205, 304].includes(response.status);

/** Whether a response has a body that we have not buffered. */
export const isArriving = (response: Response): boolean =>
  !Object(response)[arrived] && hasBody(response);

/**
 * Reads a whole body into a new response, within the call's limits on silence and size. An error's
 * status and headers matter more than its body, so there a broken body fails only those who read it.
 */
export async function buffer(
  response: Response,
  call: HttpCall,
  wire: Wire = call.wire ?? new Wire(call.signal, call.lastError),
): Promise<Response> {
  const { timeout = defaultTimeout, maxResponseSize = 512 * 2 ** 20 } = call.settings;
  const meter = response.ok ? call.meter?.(response) : undefined;
  const reader = (response.body as ReadableStream<Uint8Array>).getReader();
  const chunks: Uint8Array[] = [];
  let start = (stream: ReadableStreamDefaultController): void => {
    for (const chunk of chunks.splice(0)) stream.enqueue(chunk);
    stream.close();
  };
  try {
    for (let size = 0; ; ) {
      const { value } = await wire.watch(reader.read(), timeout);
      size += value?.length ?? 0;
      if (size > maxResponseSize) throw new ResponseSizeError(maxResponseSize);
      meter?.(value);
      if (!value) break;
      chunks.push(value);
    }
    if (call.replay && response.ok)
      return Object.assign(call.replay(response, chunks), { [arrived]: true });
  } catch (error) {
    notify(() => reader.cancel());
    wire.hangUp();
    if (response.status < 400) throw error;
    start = (stream) => stream.error(error);
  }
  return withBody(response, new ReadableStream({ start }), true);
}

/**
 * In Node, a `Request` passes an abort on to its own signal only while it lives. So it must live
 * for as long as the body that the abort is to cancel.
 */
export function keepAlive(request: Request, { body }: Response): void {
  if (body) Object.defineProperty(body, Symbol(), { value: request });
}
