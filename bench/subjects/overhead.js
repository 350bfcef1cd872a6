import { handleAll } from 'cockatiel';
import ky from 'ky';
import pRetry from 'p-retry';
import { createClient, retry } from '../../dist/index.js';
import { cockatielRetry, wrappers } from './wrappers.js';

// Never contacted: every fetch here answers from memory.
const url = 'http://127.0.0.1/users/1';
const answer = () =>
  new Response('{"id":1,"name":"Ada"}', { headers: { 'content-type': 'application/json' } });
const fetch = async () => answer();
const succeed = async () => 1;

const clients = { createClient: () => createClient({ fetch }), ky: () => ky.create({ fetch }) };

const groups = {
  fetch(name) {
    // Nobody reads it, and making one for each call would cost more than what is measured.
    const response = answer();
    const wrapped = wrappers[name](async () => response);
    return () => wrapped(url);
  },
  client(name) {
    const client = clients[name]?.();
    return client ? () => client.get(url) : fetch;
  },
  json(name) {
    const client = clients[name]?.();
    return client ? () => client.get(url).json() : async () => (await fetch()).json();
  },
  retry(name) {
    const policy = cockatielRetry(handleAll);
    return {
      'bare call': succeed,
      retry: () => retry(succeed),
      'retry, with options': () => retry(succeed, { retries: 3 }),
      cockatiel: () => policy.execute(succeed),
      'p-retry': () => pRetry(succeed, { retries: 3 }),
    }[name];
  },
};

let call;
let batch = 10;

export async function prepare(group, name) {
  call = groups[group](name);
  const result = await call();
  if (!(result === 1 || result.id === 1 || result.ok)) throw new Error(`${name} gave ${result}`);
}

/** Calls one after another for about `ms`, and gives the microseconds for each call. */
export async function measure(ms) {
  const start = performance.now();
  let calls = 0;
  while (performance.now() - start < ms) {
    for (let i = 0; i < batch; i++) await call();
    calls += batch;
  }
  const took = performance.now() - start;
  // About a millisecond's worth, so that reading the clock costs nothing.
  batch = Math.ceil(calls / took);
  return (took * 1000) / calls;
}
