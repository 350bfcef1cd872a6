import { rmSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { until } from './suite/check.js';
import { ok, unavailable } from './suite/play.js';
import { conformance, serverTraits } from './support/conformance.js';
import { startFaultServer } from './support/fault-server.js';
import { freePort, launch, local, run } from './support/tools.js';

const next = local('node_modules/next/dist/bin/next');
const server = await startFaultServer();
const fresh = server.play({ body: '{"name":"first"}' }, { body: '{"name":"second"}' });
const cached = server.play(unavailable, ok);
const port = await freePort();
const site = `http://127.0.0.1:${port}`;

let started;
beforeAll(async () => {
  const options = { cwd: local('next'), env: { FRESH_URL: fresh.url, CACHED_URL: cached.url } };
  rmSync(local('next/.next'), { recursive: true, force: true });
  await run(process.execPath, [next, 'build'], options);
  started = launch(process.execPath, [next, 'start', '-H', '127.0.0.1', '-p', port], options);
  await until(() => fetch(site).catch(() => false));
});
afterAll(() => Promise.all([started?.stop(), server.close()]));

const visit = (path, query) =>
  fetch(`${site}${path}?${new URLSearchParams(query)}`, { redirect: 'manual' });
const mainOf = async (path, query) =>
  /<main>(.*?)<\/main>/.exec(await (await visit(path, query)).text())?.[1];

for (const runtime of ['node', 'edge']) {
  conformance(`Next.js (${runtime})`, {
    traits: serverTraits,
    async start({ url }) {
      const response = await fetch(`${site}/${runtime}/suite`, { method: 'POST', body: url });
      expect(await response.text()).toBe('done');
    },
  });

  describe.for(['createFetch', 'createClient'])(
    `a render in Next.js (${runtime}) with %s`,
    (via) => {
      test('makes one request for three identical GETs', async () => {
        const { url, requests } = server.play(ok);
        expect(await mainOf(`/${runtime}/memoized`, { url, via })).toBe('Zoë,Zoë,Zoë');
        expect(requests).toHaveLength(1);
      });

      test('really retries, and is not given the failure that Next remembers', async () => {
        const { url } = server.play(unavailable, ok);
        expect(await mainOf(`/${runtime}/memoized`, { url, via })).toBe('Zoë,Zoë,Zoë');
      });
    },
  );
}

describe('Next.js', () => {
  test("sends nothing at build time for cache: 'no-store', and then once for each visit", async () => {
    expect(fresh.requests).toEqual([]);
    expect([await mainOf('/no-store'), await mainOf('/no-store')]).toEqual(['first', 'second']);
  });

  test('retries at build time, and serves the page from its cache', async () => {
    expect(cached.requests).toHaveLength(2);
    expect(await mainOf('/revalidated')).toBe('Zoë');
    expect(cached.requests).toHaveLength(2);
  });

  test.for([
    ['hook', 404],
    ['notFound', 404],
    ['redirect', 307],
  ])('gets its own error back, with no retry (%s)', async ([via, status]) => {
    const { url, requests } = server.play(ok);
    expect((await visit('/missing', { url, via })).status).toBe(status);
    expect(requests).toHaveLength(1);
  });
});
