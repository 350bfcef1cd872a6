import { notify } from '../retry/events.js';
import type { Meter } from './call.js';
import { ResponseSizeError } from './errors.js';

/** Frees a response's connection. It is not awaited, since that can hang while a clone is open. */
export function discard(response: Response | undefined): void {
  notify(() => response?.body?.cancel());
}

/** Gives a copy what the `Response` constructor cannot set. */
function disguise(copy: Response, original: Response): Response {
  const { clone } = copy;
  return Object.defineProperties(copy, {
    url: { value: original.url },
    redirected: { value: original.redirected },
    type: { value: original.type },
    status: { value: original.status },
    ok: { value: original.ok },
    clone: { value: () => disguise(clone.call(copy), original), writable: true },
  });
}

/** The same response with another body. */
export function withBody(response: Response, body: BodyInit): Response {
  // Servers send statuses that the constructor refuses, such as 999.
  const { headers, statusText, status } = response;
  const init = { headers, statusText, status: status > 599 ? 500 : status };
  return disguise(new Response(body, init), response);
}

/** Chromium gives a 204 an empty stream, though no `Response` can be made with one. */
export const hasBody = (response: Response): boolean =>
  !!response.body && ![204, 205, 304].includes(response.status);

/**
 * Reads a whole body into a new response. `watch` bounds each read in time. An error's status and
 * headers matter more than its body, so there a broken body fails only those who read it.
 */
export async function buffer(
  response: Response,
  watch: <T>(read: Promise<T>) => Promise<T>,
  maxSize: number = 512 * 2 ** 20,
  meter?: Meter,
): Promise<Response> {
  const reader = (response.body as ReadableStream<Uint8Array<ArrayBuffer>>).getReader();
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  try {
    for (let size = 0; ; ) {
      const { value } = await watch(reader.read());
      size += value?.length ?? 0;
      if (size > maxSize) throw new ResponseSizeError(maxSize);
      meter?.(value);
      if (!value)
        return withBody(response, chunks[1] ? new Blob(chunks) : (chunks[0] ?? new Uint8Array()));
      chunks.push(value);
    }
  } catch (error) {
    notify(() => reader.cancel());
    if (response.status < 400) throw error;
    return withBody(response, new ReadableStream({ start: (stream) => stream.error(error) }));
  }
}

/**
 * In Node, a `Request` passes an abort on to its own signal only while it lives. So it must live
 * for as long as the body that the abort is to cancel.
 */
export function keepAlive(request: Request, { body }: Response): void {
  if (body) Object.defineProperty(body, Symbol(), { value: request });
}
