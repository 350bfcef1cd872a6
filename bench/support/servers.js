import express from 'express';
import { rateLimit } from 'express-rate-limit';
import { listen, strictWindow } from '../../test/support/server.js';
import { seeded } from './random.js';

const headers = {
  'content-type': 'application/json',
  'access-control-allow-origin': '*',
  'cache-control': 'no-store',
};

export const reply = (response, status = 200) => response.writeHead(status, headers).end('{}');

/** A server whose `counts` has the requests that it got, and the 429s that it sent. */
export async function counting(handler) {
  const counts = { requests: 0, refused: 0 };
  const server = await listen((request, response) => {
    counts.requests++;
    response.on('finish', () => {
      if (response.statusCode === 429) counts.refused++;
    });
    handler(request, response);
  });
  return { ...server, counts };
}

/** Allows `limit` in any second, counted after a random delay. Its 429s have no headers to read. */
export function strictServer(limit, mostDelay = 0, seed = 1) {
  const allows = strictWindow(limit, 1000);
  const random = seeded(seed);
  return counting((_, response) => {
    const answer = () => reply(response, allows() ? 200 : 429);
    if (mostDelay) setTimeout(answer, random() * mostDelay);
    else answer();
  });
}

export function expressServer(limit, mode) {
  const legacyHeaders = mode === 'legacy';
  const standardHeaders = !legacyHeaders && mode;
  const limiter = rateLimit({ limit, windowMs: 1000, legacyHeaders, standardHeaders });
  return counting(express().use(limiter, (_, response) => reply(response)));
}

/** A quota that refills evenly, with the headers of OpenAI or of Anthropic. */
export function refillingServer(limit, window, vendor) {
  let [level, last] = [limit, performance.now()];
  return listen((_, response) => {
    const time = performance.now();
    [level, last] = [Math.min(limit, level + ((time - last) * limit) / window), time];
    const isAllowed = level >= 1;
    if (isAllowed) level--;
    else response.setHeader('retry-after', Math.ceil(((1 - level) * window) / limit / 1000));
    const untilFull = Math.ceil(((limit - level) * window) / limit);
    const fullAt = new Date(Math.ceil((Date.now() + untilFull) / 1000) * 1000);
    const reset = vendor === 'OpenAI' ? `${untilFull}ms` : fullAt.toISOString().replace('.000', '');
    for (const [field, value] of Object.entries({ limit, remaining: Math.floor(level), reset })) {
      const name =
        vendor === 'OpenAI'
          ? `x-ratelimit-${field}-requests`
          : `anthropic-ratelimit-requests-${field}`;
      response.setHeader(name, value);
    }
    reply(response, isAllowed ? 200 : 429);
  });
}
