import { setImmediate } from 'node:timers/promises';
import { install } from '@sinonjs/fake-timers';
import { circuitBreaker, constantBackoff, createFetch, retryBudget } from '../../dist/index.js';
import { seeded } from '../support/random.js';

const step = 50;

const setups = {
  fixed: () => ({ retry: constantBackoff(1000) }),
  stubborn: () => ({ retry: { backoff: constantBackoff(1000), retries: 10 } }),
  defaults: () => ({}),
  guarded: () => ({ retry: { budget: retryBudget() }, use: [circuitBreaker()] }),
};

/** Gives, for each second, the requests that arrived and how the calls that began in it ended. */
export async function simulate(setup, { clients, callEvery, capacity, down, up, end }) {
  // The same calls for every setup, whatever jitter it draws.
  const demand = seeded(1);
  Math.random = seeded(2);
  const clock = install({ toFake: ['setTimeout', 'clearTimeout', 'performance', 'Date'] });
  const log = Array.from({ length: end }, () => ({ requests: 0, succeeded: 0, failed: 0 }));
  const second = () => Math.floor(clock.now / 1000);

  // They have no body, so they can be shared.
  const ok = new Response(null);
  const unavailable = new Response(null, { status: 503 });
  let room = 0;
  async function fetch() {
    if (second() < end) log[second()].requests++;
    return room-- > 0 ? ok : unavailable;
  }
  // Each has its own budget and breaker, as separate browsers would.
  const senders = Array.from({ length: clients }, () => createFetch({ fetch, ...setups[setup]() }));

  let pending = 0;
  async function call(send) {
    const entry = log[second()];
    pending++;
    const response = await send('http://127.0.0.1/').catch((error) => {
      if (error.name !== 'CircuitOpenError') throw error;
    });
    pending--;
    entry[response?.ok ? 'succeeded' : 'failed']++;
  }

  // A Poisson stream, each call from a random client.
  const gap = () => (-Math.log(1 - demand()) * callEvery) / clients;
  let nextCall = 0;
  while (second() < end || (pending && second() < end + 60)) {
    room = second() >= down && second() < up ? 0 : (capacity * step) / 1000;
    const due = [];
    for (; nextCall < clock.now + step; nextCall += gap()) {
      due.push(senders[Math.floor(demand() * clients)]);
    }
    // New calls and retries take turns through the step, so neither gets the capacity first.
    for (let slice = 0; slice < 5; slice++) {
      if (second() < end) for (let i = slice; i < due.length; i += 5) call(due[i]);
      await setImmediate();
      clock.tick(step / 5);
    }
  }
  clock.uninstall();
  if (pending) throw new Error(`${pending} calls never ended`);
  return log;
}
