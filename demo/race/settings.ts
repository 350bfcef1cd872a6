import type { Client } from 'steadfetch';
import { bucket, quota } from '../api/faults.ts';
import { call, type Recipe, ref } from './recipe.ts';
import { scenarios } from './scenarios.ts';

const range = { initial: 400, max: 2000 };

export const backoffs = {
  exponential: call('exponentialBackoff', range),
  fibonacci: call('fibonacciBackoff', range),
  linear: call('linearBackoff', range),
  decorrelated: call('decorrelatedBackoff', range),
  constant: call('constantBackoff', range.initial),
};

export const limits = {
  none: undefined,
  slidingWindow: call('slidingWindow', quota),
  // The server runs on the page's own thread, so a busy page holds requests up on their way.
  tokenBucket: call('tokenBucket', bucket, { margin: 1000 }),
  adaptiveLimit: call('adaptiveLimit'),
};

/** For plain fetch too. */
export const timeout = 2000;

export interface Settings {
  scenario: keyof typeof scenarios;
  backoff: keyof typeof backoffs;
  limit: keyof typeof limits;
  seed: number;
}

export const defaultSettings: Settings = {
  scenario: 'flaky',
  backoff: 'exponential',
  limit: 'none',
  seed: 3,
};

const breaker = call('circuitBreaker', { backoff: call('constantBackoff', 600) });
// By default an open circuit fails the call. Here it waits, so that both clients do the same work.
const alsoWhileOpen = call('anyOf', ref('transient'), call('errorIs', ref('CircuitOpenError')));

export function clientRecipe(
  settings: Settings,
  baseUrl: string,
  withBreaker: boolean,
): Recipe<Client> {
  const rateLimit = limits[settings.limit];
  return call('createClient', {
    baseUrl,
    timeout,
    retry: {
      retries: 6,
      backoff: backoffs[settings.backoff],
      ...(withBreaker && { retryIf: alsoWhileOpen }),
    },
    ...(rateLimit && { rateLimit }),
    ...(scenarios[settings.scenario].resumes && { use: [call('resumeDownloads')] }),
    ...(withBreaker && { use: [breaker] }),
  });
}
