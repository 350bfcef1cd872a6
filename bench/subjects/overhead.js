import { handleAll } from 'cockatiel';
import ky from 'ky';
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
    // Each call gets a response of its own, since steadfetch does some work once for each.
    const wrapped = wrappers[name](fetch);
    return () => wrapped(url);
  },
  json(name) {
    const client = clients[name]();
    return () => client.get(url).json();
  },
  retry(name) {
    const policy = cockatielRetry(handleAll);
    return {
      retry: () => retry(succeed),
      cockatiel: () => policy.execute(succeed),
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
