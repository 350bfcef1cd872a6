import type { RankedPolicy } from '../http/options.js';
import type { CallEvent } from '../retry/events.js';

/** Hears a call's events without taking the place of the client's own `onEvent`. */
export const listen = (listener: (event: CallEvent) => void): RankedPolicy => ({
  call: (request, next) => next(request),
  begin(call) {
    const { onEvent } = call;
    call.onEvent = (event) => {
      listener(event);
      return onEvent?.(event);
    };
  },
});
