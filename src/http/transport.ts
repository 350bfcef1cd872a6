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
    // Next.js would lose the dispatcher of a `Request`, and so go round a proxy.
    if (!hidesSignal || init.body != null || 'dispatcher' in init) return send(url, init);
    hidesSignal = false;
    // Given an `init` too, Next.js puts a copy in between, whose collection would lose an abort.
    const request = Object.assign(new Request(url, init), { next: Object(init).next });
    return fetch(request).then((response) => {
      // In Node, a `Request` passes an abort on only while it lives.
      keepAlive(response.body, request);
      return response;
    });
  };
}
