import { limited, type Slot } from '../limit/admission.js';
import type { OutgoingRequest } from '../retry/failure.js';
import { throwIfOver } from '../time/deadline.js';
import { Exchange } from './exchange.js';
import { receive } from './receiving.js';
import { discard } from './response.js';
import { scopeOf } from './scope.js';
import { withPolicies } from './stage.js';

/** Takes one request through the limiters, the `send` policies and the wire. */
export function send(request: OutgoingRequest, skipsPolicies?: boolean): Promise<Response> {
  const scope = scopeOf(request);

  async function sendIn(slot?: Slot): Promise<Response> {
    const exchange = new Exchange(request);
    // `over` is for a policy that sends again, or late. That takes an exchange and a slot of its own.
    let state = 'unsent' as 'unsent' | 'sent' | 'over';

    function toWire(final: OutgoingRequest): Promise<Response> {
      if (state === 'unsent') {
        throwIfOver(final.signal);
        state = 'sent';
        const headers = exchange.send(final);
        slot?.onSent(headers);
        return headers;
      }
      if (state === 'sent') slot?.giveWay();
      state = 'over';
      return send(final, true);
    }

    try {
      scope.onSend(exchange);
      const step = skipsPolicies ? toWire : withPolicies('send', scope, toWire);
      const response = await step(request);
      if (state !== 'over') {
        exchange.answer(response);
        slot?.onAnswer(response);
      }
      state = 'over';
      return await receive(response, request, exchange, slot);
    } catch (error) {
      state = 'over';
      if (request.signal?.aborted) discard(exchange.response);
      // Its slot ends here, so its body must not stay open.
      else if (slot?.holdsBody) exchange.hangUp();
      throw error;
    }
  }
  return scope.settings.limiters[0]?.[limited](request, scope, sendIn) ?? sendIn();
}
