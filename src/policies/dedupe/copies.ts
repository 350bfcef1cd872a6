import { type BodyReader, readBody, toStream } from '../../http/body-reader.js';
import { guard, guardOf } from '../../http/guarded-response.js';
import { discard, isArriving, isUnread, withBody } from '../../http/response.js';
import { type OptionalSignal, onAbort } from '../../platform/abort.js';
import { whenCollected } from '../../platform/collection.js';
import { follow } from '../../time/deadline.js';

/** One copy for each caller. Copies are made of copies, so that no chain of clones gets long. */
export function copiesOf(response: Response, count: number): Response[] {
  if (!count) discard(response);
  const copies = [response];
  while (copies.length < count) {
    for (const copy of copies.slice(0, count - copies.length)) copies.push(copy.clone());
  }
  return copies;
}

/** Made apart from the stream, so that the listener does not keep that from being collected. */
function readUntilAborted(copy: Response, signal: OptionalSignal): [BodyReader, stop: () => void] {
  const reader = readBody(copy, { silence: false, option: '', signal }, () => stop());
  const stop = onAbort(signal, () => queueMicrotask(reader.cancel));
  return [reader, stop];
}

/**
 * Frees a copy from the other callers. Its body ends with its own caller's abort alone, and to
 * cancel it does not wait for the others, as it would with a plain clone.
 */
export function ownResponse(copy: Response, signal: OptionalSignal): Response {
  if (!isUnread(copy)) return copy;
  const isWhole = !isArriving(copy);
  const [reader, stop] = readUntilAborted(copy, signal && !isWhole ? follow(signal) : undefined);
  const body = toStream(reader);
  whenCollected(body, stop);
  const own = withBody(copy, body, isWhole);
  const limits = guardOf(copy);
  // One caller's timeout must not close the connection that the others read from.
  return limits ? guard(own, { ...limits, hangUp: undefined }) : own;
}
