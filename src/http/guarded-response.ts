import type { BodyLimits } from './body-limits.js';
import { readBody, toStream } from './body-reader.js';
import { isArriving } from './response.js';

export const readMethods = ['json', 'text', 'arrayBuffer', 'blob', 'bytes', 'formData'] as const;
export type ReadMethod = (typeof readMethods)[number];

interface Guard {
  limits: BodyLimits;
  onEnd: (() => void) | undefined;
}

const guardKey = /* @__PURE__ */ Symbol();
type Guarded = Response & { [guardKey]?: Guard };

/** The limits that a response's `.json()` and its kin keep to, if it has been given any. */
export const guardOf = (response: Guarded): BodyLimits | undefined => response[guardKey]?.limits;

/** Lets the platform parse the body, but feeds it through a reader that gives up on silence. */
async function readWithin(response: Guarded, method: ReadMethod): Promise<unknown> {
  const { limits, onEnd } = response[guardKey] as Guard;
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

/** Sets a property that, like a native method, does not show among an object's keys. */
export function setHidden(target: object, name: PropertyKey, value: unknown): void {
  Reflect.defineProperty(target, name, { value, writable: true, configurable: true });
}

const prototypes = /* @__PURE__ */ new WeakMap<Response, Response>();

/** The methods of a guarded response, laid over those of its class. They are made once for each. */
function guardedPrototype(native: Response): Response {
  const known = prototypes.get(native);
  if (known) return known;
  const prototype: Response = Object.create(native);
  for (const method of readMethods) {
    // A subclass that overrides a method keeps its own.
    const isOverridden = Object.hasOwn(native, method) && Object.getPrototypeOf(native)?.[method];
    if (!native[method] || isOverridden) continue;
    setHidden(prototype, method, function (this: Guarded) {
      return isArriving(this) ? readWithin(this, method) : native[method].call(this);
    });
  }
  setHidden(prototype, 'clone', function (this: Guarded) {
    // A clone's failure must not close the connection under the original.
    const limits = { ...(guardOf(this) as BodyLimits), isClone: true, hangUp: undefined };
    return guard(native.clone.call(this), limits);
  });
  prototypes.set(native, prototype);
  return prototype;
}

/**
 * Bounds `.json()` and its kin on a response and its clones. It stays the native response, with
 * its own stream. `onEnd` is called when one of them has read the body to its end, or has failed.
 */
export function guard(response: Guarded, limits: BodyLimits, onEnd?: () => void): Response {
  const native = Object.getPrototypeOf(response);
  // A test's stand-in for a response may be frozen, or have no class.
  if (!native || !Object.isExtensible(response)) return response;
  if (!response[guardKey]) Object.setPrototypeOf(response, guardedPrototype(native));
  setHidden(response, guardKey, { limits, onEnd });
  return response;
}
