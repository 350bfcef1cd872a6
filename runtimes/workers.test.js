import { convertV4MiniflareOptions, Miniflare } from 'miniflare';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { pause, times, until } from './suite/check.js';
import { ok, user } from './suite/play.js';
import { conformance, serverTraits } from './support/conformance.js';
import { startFaultServer } from './support/fault-server.js';
import { bundle } from './support/tools.js';

let miniflare;
beforeAll(async () => {
  const options = {
    modules: true,
    script: await bundle(`export { default } from './hosts/worker.js'`, { format: 'esm' }),
    compatibilityDate: '2026-12-01',
    host: '127.0.0.1',
    // Miniflare would otherwise download the `cf` object, and report its use.
    cf: false,
    telemetry: { enabled: false },
  };
  miniflare = new Miniflare(convertV4MiniflareOptions(options));
});
afterAll(() => miniflare.dispose());

/** One request to the Worker. Gives its answer, or the text with which workerd ended it. */
async function callWorker(task) {
  const response = await fetch(await miniflare.ready, {
    method: 'POST',
    body: JSON.stringify(task),
  });
  return response.ok ? response.json() : (await response.text()).slice(0, 200);
}

conformance('Workers', {
  traits: serverTraits.filter((trait) => trait !== 'sharing'),
  start: async ({ url }) => expect(await callWorker({ url })).toBe(null),
});

describe('Workers, with a client that requests share', () => {
  let server;
  beforeAll(async () => {
    server = await startFaultServer();
    return server.close;
  });
  const users = (count) => Array(count).fill(user);

  test('all get through a sliding window, and keep to it together', async () => {
    const { url, requests } = server.play(ok);
    expect(await times(20, () => callWorker({ client: 'window', url }))).toEqual(users(20));
    const spans = requests.slice(4).map(({ at }, n) => at - requests[n].at);
    expect(Math.min(...spans)).toBeGreaterThanOrEqual(390);
  });

  test('all get through a limit on concurrency, one at a time', async () => {
    const { url, requests } = server.play({ delay: 100 });
    expect(await times(6, () => callWorker({ client: 'concurrency', url }))).toEqual(users(6));
    const gaps = requests.slice(1).map(({ at }, n) => at - requests[n].at);
    expect(Math.min(...gaps)).toBeGreaterThanOrEqual(95);
  });

  test('all wait out a spent quota, though the first in line gives up', async () => {
    const { url } = server.play({ headers: { ratelimit: '"default";r=0;t=1' } }, ok);
    await callWorker({ client: 'adaptive', url });
    const impatient = callWorker({ client: 'adaptive', url, totalTimeout: 300 });
    await pause(50);
    expect(await times(5, () => callWorker({ client: 'adaptive', url }))).toEqual(users(5));
    await impatient;
  });

  test.for([true, false])('each gets a body through dedupe (buffered: %s)', async (buffered) => {
    const { url } = server.play({ delay: 300 });
    const call = () => callWorker({ client: 'dedupe', url, buffered });
    expect(await times(6, call)).toEqual(users(6));
    expect(await call()).toEqual(user);
  });

  test('one is answered through dedupe, though the request that began the call has ended', async () => {
    const { url, requests } = server.play({ delay: 1500 });
    const first = callWorker({ client: 'dedupe', url, totalTimeout: 700 });
    await until(() => requests.length);
    expect(await callWorker({ client: 'dedupe', url })).toEqual(user);
    expect(await first).toMatch(/^TimeoutError/);
  });

  test('all wait for one refresh of the token', async () => {
    const { url } = server.play({ token: 'new-1' });
    expect(await times(6, () => callWorker({ client: 'auth', url }))).toEqual(users(6));
  });
});
