import { keepAlive } from '../platform/collection.js';
import { memoizesRequests } from '../platform/frameworks.js';
import type { Settings } from './options.js';
import type { Transport } from './scope.js';

/**
 * The `fetch` option or the global one, for one call. Where a framework memoizes, the first request
 * hides its signal in a `Request`. Later ones must not, or a retry would get the memoized failure.
 */
export function transportFor(settings: Settings, mayMemoize: boolean): Transport {
  const send = settings.fetch ?? fetch;
  let hidesSignal = mayMemoize && !settings.fetch && memoizesRequests(send);
  return (url, init) => {
    if (!hidesSignal || init.body != null) return send(url, init);
    hidesSignal = false;
    const { signal: _, ...rest } = init;
    const request = new Request(url, init);
    return fetch(request, rest).then((response) => {
      // In Node, a `Request` passes an abort on only while it lives.
      keepAlive(response.body, request);
      return response;
    });
  };
}
