import { createFetch, slidingWindow } from '../../dist/index.js';

let send;

/** With no retries, so that a 429 cannot hide. Without a store, the limit is this client's alone. */
export function limitTo(limit, store) {
  send = createFetch({
    rateLimit: slidingWindow({ limit, window: 1000 }, { store }),
    retry: false,
  });
}

/** Makes `count` calls at once, and gives the number that succeeded. */
export async function burst(url, count) {
  const call = async () => {
    const response = await send(url);
    await response.json();
    return response.ok;
  };
  return (await Promise.all(Array.from({ length: count }, call))).filter(Boolean).length;
}
