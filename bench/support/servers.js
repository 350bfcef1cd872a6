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
