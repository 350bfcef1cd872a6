import { notify } from '../retry/events.js';
import type { ExchangeRecord } from './scope.js';

/**
 * Frees a response's connection, where `exchanges` shows which that is. It is not awaited, since
 * cancelling hangs while a clone is open.
 */
export function discard(
  response: Response | undefined,
  exchanges: readonly ExchangeRecord[] = [],
): void {
  const own = exchanges.find((one) => one.response === response || exchanges.length === 1);
  notify(() => response?.body?.cancel().then(() => own?.hangUp()));
}

/** After a policy has thrown, nobody may ever read the responses that it got. */
export function freeSlots(exchanges: readonly ExchangeRecord[]): void {
  for (const { freeSlot } of exchanges) freeSlot?.();
}

const wholeKey = /* @__PURE__ */ Symbol();

/** Gives a copy, and its clones, what the `Response` constructor cannot set. */
function copyDetails(copy: Response, original: Response, isWhole: boolean): Response {
  for (const name of ['url', 'redirected', 'type', 'status', 'statusText', 'ok'] as const) {
    Object.defineProperty(copy, name, { value: original[name] });
  }
  const value = (): Response =>
    copyDetails(Object.getPrototypeOf(copy).clone.call(copy), original, isWhole);
  return Object.defineProperties(copy, {
    [wholeKey]: { value: isWhole },
    clone: { value, writable: true, configurable: true },
  });
}

/** The same response with another body. `isWhole` says that all of that body is in memory. */
export function withBody(response: Response, body: BodyInit, isWhole = false): Response {
  // Servers send what the constructor refuses, such as the status 999, or text beyond ASCII.
  const { headers, status } = response;
  const copy = new Response(body, { headers, status: status > 599 ? 500 : status });
  return copyDetails(copy, response, isWhole);
}

/**
 * Whether a response has a stream that can still be read. React Native has no streams. Chromium
 * gives a 204 an empty one, though no `Response` can be made with it.
 */
export const isUnread = ({ body, bodyUsed, status }: Response): boolean =>
  !!body?.getReader && !body.locked && !bodyUsed && ![204, 205, 304].includes(status);

/** Whether a response has an unread stream that we have not buffered. */
export const isArriving = (response: Response): boolean =>
  !Object(response)[wholeKey] && isUnread(response);
