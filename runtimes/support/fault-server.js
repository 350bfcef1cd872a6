import { buffer, json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { listen } from '../../test/support/server.js';

/** Plays one step. `suite/play.js` says what its fields mean. */
async function answer(step, request, response) {
  const { status = 200, headers, delay = 0, body = '{"name":"Zoë"}', fault, gap } = step;
  await sleep(delay);
  if (fault === 'silence') return;
  if (fault === 'reset') return request.socket.resetAndDestroy();
  if (step.token && request.headers.authorization !== `Bearer ${step.token}`) {
    return response.writeHead(401).end();
  }
  const whole = Buffer.from(body);
  const from = step.ranges ? Number(/\d+/.exec(request.headers.range) ?? 0) : 0;
  const bytes = whole.subarray(from);
  response.writeHead(from ? 206 : status, {
    'content-type': 'application/json',
    'content-length': bytes.length,
    ...(step.ranges && { etag: '"one"', 'accept-ranges': 'bytes' }),
    ...(from && { 'content-range': `bytes ${from}-${whole.length - 1}/${whole.length}` }),
    ...headers,
  });
  if (!fault && !gap) return response.end(bytes);
  const size = Math.ceil(bytes.length / (gap ? 8 : 2));
  for (let at = 0; at < bytes.length && !response.destroyed; at += size) {
    response.write(bytes.subarray(at, at + size));
    await sleep(gap ?? 400);
    if (fault === 'stalled body') return;
    if (fault === 'broken body') return request.socket.resetAndDestroy();
  }
  response.end();
}

/**
 * The loopback server of one run of the suite. It gives the suite its `plan`, plays the faults that
 * cases ask for, and resolves `report` with their results. `files` holds pages and scripts by path.
 */
export async function startFaultServer({ plan, files = {} } = {}) {
  const plays = [];
  const report = Promise.withResolvers();
  const play = (...steps) => {
    const requests = [];
    return { url: `${server.url}/play/${plays.push({ steps, requests }) - 1}`, requests };
  };
  const control = {
    plan: () => plan,
    new: async (request) => play(...(await json(request))).url,
    log: (_, id) => plays[id].requests,
    report: async (request) => report.resolve(await json(request)),
  };
  const server = await listen(async (request, response) => {
    const { pathname, search } = new URL(request.url, server.url);
    const [, route, id] = pathname.split('/');
    response.setHeader('cache-control', 'no-store');
    // A client resends by itself on a reused connection that is reset, which would blur the count.
    response.setHeader('connection', 'close');
    if (route in control)
      return response.end(JSON.stringify((await control[route](request, id)) ?? null));
    if (route !== 'play') {
      const type = pathname.endsWith('.js') ? 'text/javascript' : 'text/html; charset=utf-8';
      return response
        .writeHead(pathname in files ? 200 : 404, { 'content-type': type })
        .end(files[pathname]);
    }
    const { steps, requests } = plays[id];
    const { method, headers } = request;
    const entry = { at: performance.now(), method, search, headers, closed: false };
    const step = steps[Math.min(requests.push(entry), steps.length) - 1];
    response.on('close', () => Object.assign(entry, { closed: true }));
    entry.body = await buffer(request).then(String, () => undefined);
    await answer(step, request, response);
  });
  return { ...server, play, report: report.promise };
}
