import { onAbort } from '../platform/abort.js';
import { whenCollected } from '../platform/collection.js';
import { notify } from '../retry/events.js';
import type { OutgoingRequest } from '../retry/failure.js';
import type { Slot } from './admission.js';
import type { Permit } from './permit.js';

/**
 * Releases at an abort, or when the function that it gives is called. That function must refer to
 * no call or response, since it waits for a body to be collected.
 */
function releaseAtAbort(release: Permit['release'], signal: OutgoingRequest['signal']): () => void {
  const stopListening = onAbort(signal, () => release(true));
  return () => {
    stopListening();
    release(true);
  };
}

/** Holds a permit for as long as its request, or that request's body, needs it. */
class HeldSlot implements Slot {
  holdsBody: boolean;
  readonly #permit: Permit;
  readonly #signal: OutgoingRequest['signal'];
  /** Settles when the request's headers are in. Unset until it goes out. */
  #headers: Promise<Response> | undefined;
  #onBodyEnd: (() => void) | undefined;

  constructor(permit: Permit, signal: OutgoingRequest['signal']) {
    this.#permit = permit;
    this.#signal = signal;
    this.holdsBody = permit.holdsBody;
  }

  /**
   * An error may be kept unread while a refresh or a hedge waits for its slot, and nobody thinks
   * to read an empty body.
   */
  mustBuffer({ status, headers }: Response): boolean {
    return this.holdsBody && (status >= 400 || headers.get('content-length') === '0');
  }

  onSent(headers: Promise<Response>): void {
    this.#headers = headers;
  }

  onAnswer(response: Response): void {
    this.#permit.answered(response);
  }

  giveWay(): void {
    this.holdsBody = false;
    notify(() => this.#headers?.then(this.#permit.answered));
    this.#release();
  }

  leaveToBody(): (() => void) | undefined {
    if (this.holdsBody && this.#headers) {
      this.#onBodyEnd = releaseAtAbort(this.#permit.release, this.#signal);
    }
    return this.#onBodyEnd;
  }

  /** The request is over. A body that nobody reads must not hold its slot for ever. */
  end(body: object | null | undefined): void {
    if (body && this.#onBodyEnd) whenCollected(body, this.#onBodyEnd);
    else this.#release();
  }

  /** A policy may answer while its request is still out, and that request keeps its slot. */
  #release(): void {
    const release = (): void => this.#permit.release(!!this.#headers);
    if (this.#headers) this.#headers.then(release, release);
    else release();
  }
}

/** Sends a request that has its permit, and gives that back when the request is over. */
export async function sendInSlot(
  permit: Permit,
  signal: OutgoingRequest['signal'],
  send: (slot: Slot) => Promise<Response>,
): Promise<Response> {
  const slot = new HeldSlot(permit, signal);
  let response: Response | undefined;
  try {
    response = await send(slot);
    return response;
  } finally {
    slot.end(response?.body);
  }
}
