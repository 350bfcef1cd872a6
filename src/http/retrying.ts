import type { Failure, OutgoingRequest } from '../retry/failure.js';
import { type Driver, loop } from '../retry/loop.js';
import type { Rules } from '../retry/plan.js';
import { atLeast, hintOf, isTooLong } from '../retry/server-wait.js';
import { transient } from '../retry/transient.js';
import { now } from '../time/clock.js';
import type { HttpCall } from './call.js';
import type { Next } from './policy.js';
import { isStream } from './request-body.js';
import { discard } from './response-body.js';

const idempotent = ['GET', 'HEAD', 'OPTIONS', 'PUT', 'DELETE', 'QUERY'];

export const patienceOf = (call: HttpCall): number => call.settings.retry.maxRetryAfter ?? 60_000;

/** `Headers` turns a missing value into text, and in `no-cors` mode the browser drops the header. */
export const hasIdempotencyKey = ({ headers, mode }: OutgoingRequest): boolean =>
  mode !== 'no-cors' && !/^(null|undefined|)$/.test(`${headers.get('idempotency-key')}`);

/** The second gate, which no predicate can open. `refused`: the server says that it did nothing. */
export function canRepeat(request: OutgoingRequest, call: HttpCall, refused?: boolean): boolean {
  const { methods = idempotent } = call.settings.retry;
  return (
    !isStream(request.body) &&
    (refused ||
      hasIdempotencyKey(request) ||
      methods.some((method) => method.toUpperCase() === request.method))
  );
}

/** Lends a predicate a copy of the response, so that both it and the caller can read the body. */
export async function ask<Asked extends Pick<Failure, 'response'>>(
  predicate: (failure: Asked) => boolean | PromiseLike<boolean>,
  failure: Asked,
): Promise<boolean> {
  const { response } = failure;
  const copy = response && !response.bodyUsed ? response.clone() : undefined;
  try {
    return await predicate({ ...failure, response: copy ?? response });
  } finally {
    discard(copy);
  }
}

function httpRules(request: OutgoingRequest, call: HttpCall): Rules {
  const { retry } = call.settings;
  const { retryIf, onRetry } = retry;
  return {
    ...retry,
    retryIf: (failure) =>
      retryIf ? ask(retryIf, { ...failure, request }) : transient({ ...failure, request }),
    onRetry: (info) => onRetry?.({ ...info, request }),
    review(failure, planned) {
      const { response } = failure;
      // After a redirect, the write may have happened before the 429.
      const refused = response?.status === 429 && !response.redirected;
      if (!canRepeat(request, call, refused)) return 'permanent';
      const hint = hintOf(failure);
      if (hint && isTooLong(hint, patienceOf(call))) return 'permanent';
      const wait = atLeast(planned, hint);
      // With no response to end on, the deadline itself ends the call.
      return response && now() + wait.delay >= call.endsAt ? 'timeout' : wait;
    },
    drop(response) {
      discard(response, call.wire);
      call.wire = undefined;
    },
  };
}

const isBad = (response: Response): boolean => response.status >= 400;

/** Runs the retry loop over a request. Like fetch, it resolves with the last response. */
export function retrying(request: OutgoingRequest, next: Next, call: HttpCall): Promise<Response> {
  const driver: Driver<Response> = {
    attempt: () => next(request),
    rules: () => httpRules(request, call),
    isBad,
  };
  call.settings.retry.budget?.recordCall();
  return loop(call, driver, request.signal);
}
