import type { OptionalSignal } from '../platform/abort.js';
import { keepAlive, whenCollected } from '../platform/collection.js';
import { isLeavingPage } from '../platform/page.js';
import { Call } from '../retry/call.js';
import type { EventDetail } from '../retry/events.js';
import { unbufferedLimits } from './body-limits.js';
import { guard, guardOf } from './guarded-response.js';
import type { Settings } from './options.js';
import { type PolicyContext, traits } from './policy.js';
import { freeSlots, isArriving } from './response.js';
import { maxRetryAfterOf } from './retrying.js';
import type { ExchangeRecord, Scope } from './scope.js';
import { transportFor } from './transport.js';

/** A class, because a policy that never reads `id` should not pay for a random one. */
class Context implements PolicyContext {
  readonly #call: Call;
  readonly #getContext: () => PolicyContext['context'];

  constructor(call: Call, getContext: () => PolicyContext['context']) {
    this.#call = call;
    this.#getContext = getContext;
  }

  get id(): string {
    return this.#call.id;
  }

  get attempt(): number {
    return this.#call.attempt;
  }

  get context(): PolicyContext['context'] {
    return this.#getContext();
  }

  readonly emit = (event: EventDetail): void => this.#call.emit(event);
}

/** Begins an HTTP call, and gives its outermost scope. */
export function beginCall(
  settings: Settings,
  signal: OptionalSignal,
  getContext: () => PolicyContext['context'],
): Scope {
  const { name, onEvent, totalTimeout, bufferBody = false, use } = settings;
  const call = new Call({ name, totalTimeout, signal, onEvent });
  const context = new Context(call, getContext);
  for (const policy of use) policy[traits]?.begin?.(context, call);
  // A call may retry for ever, so of its earlier requests only those that hold a slot are kept.
  let exchanges: ExchangeRecord[] = [];
  return {
    call,
    settings,
    context,
    limitedCall: { maxRetryAfter: maxRetryAfterOf(settings), emit: context.emit },
    isLeaving: isLeavingPage(),
    transport: transportFor(settings, !signal),
    buffers: () => bufferBody,
    endsAt: () => call.start + (totalTimeout || Infinity),
    onSend(exchange) {
      exchanges = [...exchanges.filter(({ freeSlot }) => freeSlot), exchange];
    },
    freeSlots: () => freeSlots(exchanges),
  };
}

/** Ends a call with its response. `totalTimeout` goes on to cover a body that has yet to arrive. */
export function succeed({ call, settings }: Scope, response: Response): Response {
  const { deadline, signal } = call;
  if (signal && isArriving(response)) keepAlive(response.body, signal);
  // A policy or a hook may have made a response of its own.
  const limits = guardOf(response) ?? unbufferedLimits(settings);
  if (deadline && isArriving(response)) {
    deadline.unref();
    // The end of a native stream cannot be seen, so there we wait until nobody holds it.
    whenCollected(response.body as object, deadline.stop);
    guard(response, limits, deadline.stop);
  } else {
    deadline?.stop();
    if (!guardOf(response)) guard(response, limits);
  }
  call.end(
    response.status < 400
      ? { type: 'success', response }
      : { type: 'failure', reason: call.failureReason, response },
  );
  return response;
}
