import { setTimeout as pause } from 'node:timers/promises';
import { seeded } from './fake-time.js';
import { listen } from './server.js';

/** Bytes that differ at every offset and for every seed, so that a wrong join shows. */
export function fileOf(size, seed = 1) {
  const random = seeded(seed);
  return Buffer.from(Uint8Array.from({ length: size }, () => random() * 256));
}

/**
 * A stream that fails drops what it has queued, so its reader is first given time to take that. The
 * time comes in slices, of which a busy machine can use up only one.
 */
async function cutSoon(response) {
  for (let slice = 0; slice < 10; slice++) await pause(20);
  response.destroy();
}

/**
 * An answer that serves `file` with ranges, as a static server does. It stops after `cut` or `stall`
 * bytes. `most` caps a range, `headers` are laid over its own, and `undefined` there removes one.
 */
export const serve =
  (file, { cut, stall, most = Infinity, headers, ranges = true, checks = true } = {}) =>
  (response, request) => {
    const own = { etag: '"v1"', ...headers };
    const { range, 'if-range': condition } = request.headers;
    const isSame = !checks || !condition || [own.etag, own['last-modified']].includes(condition);
    const isPart = ranges && range && isSame;
    const start = isPart ? Number(/\d+/.exec(range)) : 0;
    const body = file.subarray(start, isPart ? start + most : undefined);
    const head = {
      'content-length': body.length,
      'content-range': isPart && `bytes ${start}-${start + body.length - 1}/${file.length}`,
      ...own,
    };
    const sent = Object.entries(head).filter(([, value]) => value);
    response.writeHead(isPart ? 206 : 200, Object.fromEntries(sent)).flushHeaders();
    if ((cut ?? stall) === undefined) return response.end(body);
    response.write(body.subarray(0, cut ?? stall));
    if (cut !== undefined) cutSoon(response);
  };

/**
 * `play(...answers)` gives a fresh URL, which gives the answers in turn and repeats the last. Its
 * `log` holds each request's headers, and whether its connection has closed.
 */
export async function playServer(prepare = () => {}) {
  const plays = [];
  const server = await listen((request, response) => {
    const play = plays[Number.parseInt(request.url.slice(1), 10)];
    prepare(response, request, play);
    if (response.writableEnded) return;
    const entry = { method: request.method, headers: request.headers, closed: false };
    response.on('close', () => Object.assign(entry, { closed: true }));
    play.answers[Math.min(play.log.push(entry), play.answers.length) - 1](response, request);
  });
  return {
    ...server,
    play(...answers) {
      const play = { answers, log: [], url: `${server.url}/${plays.length}` };
      plays.push(play);
      return play;
    },
  };
}

export const status = (code, headers, body) => (response) =>
  response.writeHead(code, headers).end(body);

export const rangesOf = ({ log }) => log.map(({ headers }) => headers.range);
