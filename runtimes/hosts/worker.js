import { adaptiveLimit, createClient, dedupe, slidingWindow, tokenRefresh } from 'steadfetch';
import { pause } from '../suite/check.js';
import { runSuite } from '../suite/index.js';

let token = 'old';
let refreshes = 0;
async function refresh() {
  await pause(200);
  token = `new-${++refreshes}`;
}

// Made once for the module, as a Worker would, and so shared by all the requests that it serves.
const clients = {
  window: createClient({ rateLimit: slidingWindow({ limit: 4, window: 400 }) }),
  concurrency: createClient({
    rateLimit: slidingWindow({ limit: 100, window: 1000 }, { concurrency: 1 }),
  }),
  adaptive: createClient({ rateLimit: adaptiveLimit() }),
  dedupe: createClient({ use: [dedupe()] }),
};

export default {
  async fetch(request) {
    const { client, url, totalTimeout, buffered = true } = await request.json();
    if (!client) return Response.json((await runSuite(url)) ?? null);
    // The server's origin is known only now.
    const origins = [new URL(url).origin];
    clients.auth ??= createClient({
      use: [tokenRefresh({ origins, token: () => token, refresh })],
    });
    try {
      const call = clients[client].get(url, { totalTimeout });
      return Response.json(await (buffered ? call : await call).json());
    } catch (error) {
      return Response.json(`${error}`);
    }
  },
};
