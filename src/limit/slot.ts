import { onAbort } from '../platform/abort.js';
import { whenCollected } from '../platform/collection.js';
import { notify } from '../retry/events.js';
import type { OutgoingRequest } from '../retry/failure.js';
import { admit, type LimitedScope, type Permit, type Slot } from './admission.js';

/** Holds a permit for as long as its request, or that request's body, needs it. */
class HeldSlot implements Slot {
  holdsBody: boolean;
  readonly #permit: Permit;
  readonly #signal: OutgoingRequest['signal'];
  /** Settles when the request's headers are in. Unset until it goes out. */
  #headers: Promise<Response> | undefined;
  #isLeftToBody = false;
  #stopListening: (() => void) | undefined;

  constructor(permit: Permit, signal: OutgoingRequest['signal']) {
    this.#permit = permit;
    this.#signal = signal;
    this.holdsBody = permit.holdsBody;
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
    this.release();
  }

  leaveToBody(): void {
    this.#isLeftToBody = this.holdsBody && !!this.#headers;
    if (this.#isLeftToBody) this.#stopListening = onAbort(this.#signal, this.release);
  }

  /** A policy may answer while its request is still out, and that request keeps its slot. */
  readonly release = (): void => {
    this.#stopListening?.();
    const giveBack = (): void => this.#permit.release(!!this.#headers);
    if (this.#headers) this.#headers.then(giveBack, giveBack);
    else giveBack();
  };

  /** The request is over. A body that nobody reads must not hold its slot for ever. */
  end(body: object | null | undefined): void {
    if (body && this.#isLeftToBody) whenCollected(body, this.release);
    else this.release();
  }
}

/** Waits for a slot in each of a request's limiters, and sends it in that slot. */
export async function sendInSlot(
  request: OutgoingRequest,
  { settings: { limiters }, limitedCall, isLeaving, goesFirst }: LimitedScope,
  send: (slot?: Slot) => Promise<Response>,
): Promise<Response> {
  // A page that is being left runs no more timers, so to wait would be to lose the request.
  if (!limiters[0] || (isLeaving && request.keepalive)) return send();
  const claim: OutgoingRequest = goesFirst ? { ...request, priority: 'high' } : request;
  const slot = new HeldSlot(await limiters[0][admit](claim, limitedCall, limiters), request.signal);
  let response: Response | undefined;
  try {
    response = await send(slot);
    return response;
  } finally {
    slot.end(response?.body);
  }
}
