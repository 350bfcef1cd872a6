import type { BodyLimits } from './body-limits.js';
import { readBody, toStream } from './body-reader.js';
import { isArriving } from './response.js';

export const readMethods = ['json', 'text', 'arrayBuffer', 'blob', 'bytes', 'formData'] as const;
export type ReadMethod = (typeof readMethods)[number];

interface Guard {
  limits: BodyLimits;
  onEnd: (() => void) | undefined;
}

const guards = /* @__PURE__ */ new WeakMap<Response, Guard>();

/** The limits that a response's `.json()` and its kin keep to, if it has been given any. */
export const guardOf = (response: Response): BodyLimits | undefined => guards.get(response)?.limits;

/** Lets the platform parse the body, but feeds it through a reader that gives up on silence. */
async function readWithin(response: Response, method: ReadMethod): Promise<unknown> {
  const { limits, onEnd } = guards.get(response) as Guard;
  if (!isArriving(response)) return Object.getPrototypeOf(response)[method].call(response);
  const { read, cancel } = readBody(response, limits, onEnd);
  // The first read begins now, so that `bodyUsed` is true at once, as it is with fetch.
  let lastRead = read();
  let reads = 0;
  const noteRead = () => {
    if (reads++) lastRead = read();
    return lastRead;
  };
  const copy = new Response(toStream({ read: noteRead, cancel }), { headers: response.headers });
  return copy[method]().catch(async (error: unknown) => {
    cancel();
    // Chromium would replace the stream's error with a vague one of its own.
    await lastRead;
    throw error;
  });
}

/** Sets a method on one response. Like the native ones, it does not show among its keys. */
export function setMethod(response: Response, name: string, value: () => unknown): void {
  Object.defineProperty(response, name, { value, writable: true, configurable: true });
}

/**
 * Bounds `.json()` and its kin on a response and its clones. It stays the native response, with
 * its own stream. `onEnd` is called when one of them has read the body to its end, or has failed.
 */
export function guard(response: Response, limits: BodyLimits, onEnd?: () => void): Response {
  const isGuarded = guards.has(response);
  guards.set(response, { limits, onEnd });
  if (isGuarded) return response;
  for (const method of readMethods) {
    // A method that a mock or a hook has set is left as it is.
    if (method in response && !Object.hasOwn(response, method)) {
      setMethod(response, method, () => readWithin(response, method));
    }
  }
  const { clone } = response;
  setMethod(response, 'clone', () =>
    // A clone's failure must not close the connection under the original.
    guard(clone.call(response), { ...(guardOf(response) as BodyLimits), hangUp: undefined }),
  );
  return response;
}
