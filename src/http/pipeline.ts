import { admit } from '../limit/admission.js';
import { check } from '../options/check.js';
import { throwIfAborted } from '../platform/abort.js';
import { isResponse, type OutgoingRequest } from '../retry/failure.js';
import type { HttpCall } from './call.js';
import type { Next } from './policy.js';
import { validate } from './request.js';
import { patienceOf, retrying } from './retrying.js';
import { send } from './send.js';

function wrap(stage: 'call' | 'attempt', innermost: Next, call: HttpCall): Next {
  return call.settings.use.reduceRight<Next>(
    (next, policy) =>
      policy[stage]
        ? async (request) => {
            const response = await policy[stage]?.(request, next, call);
            check(isResponse(response), 'use', response, 'policies that return a Response');
            return response;
          }
        : next,
    innermost,
  );
}

/** Call policies, retries, attempt policies, the limiter and the wire, in that order. */
export function pipeline(request: OutgoingRequest, call: HttpCall): Promise<Response> {
  const { rateLimit, use } = call.settings;
  call.label(request);
  throwIfAborted(call.signal);
  request.signal = call.signal ?? null;
  // A mistake must not wait in a queue, or take a slot, before it is found.
  if (rateLimit || use.length || (request.body != null && request.method === 'GET')) {
    validate(request);
  }
  const limiters = [rateLimit || []].flat();
  const limited = { maxRetryAfter: patienceOf(call), emit: call.emit.bind(call) };
  const wire: Next = async (one) => {
    if (!limiters[0]) return send(one, call);
    const permit = await limiters[0][admit](one, limited, limiters);
    return send(one, call, permit.answered).finally(() => permit.release(true));
  };
  if (!use.length) return retrying(request, wire, call);
  const attempt = wrap('attempt', wire, call);
  return wrap('call', (one) => retrying(one, attempt, call), call)(request);
}
