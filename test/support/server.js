import { once } from 'node:events';
import { createServer } from 'node:http';

/** A real HTTP server on a free loopback port. `url` has no trailing slash. */
export async function listen(handler) {
  const server = createServer(handler).listen({ port: 0, host: '127.0.0.1', backlog: 2048 });
  await once(server, 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    async close() {
      server.close();
      server.closeAllConnections();
      await once(server, 'close');
    },
  };
}

/** A server-side exact log: the function tells whether a request that arrives now is allowed. */
export function strictWindow(limit, window) {
  const arrivals = [];
  return () => {
    const time = performance.now();
    while (arrivals.length && arrivals[0] <= time - window) arrivals.shift();
    return arrivals.length < limit && arrivals.push(time) > 0;
  };
}
