import { createClient, retryQueue, tokenRefresh } from 'steadfetch';
import { transformWithOxc } from 'vite';
import { expect, test, vi } from 'vitest';
import { examplesOf } from '../support/docs.js';
import { advance, finish, runOnFakeTime } from '../support/fake-time.js';
import { script, url } from '../support/transport.js';
import { sharedStore } from './support.js';

const example = examplesOf('docs/sending-later.md').find(({ code }) => /openOutbox/.test(code));
const { code } = await transformWithOxc(example.code.replace(/^import.*|^export/gm, ''), 'a.ts');

runOnFakeTime();

test("the manual's outbox never sends one user's job as another", async () => {
  const session = new Map();
  const signIn = (user) => session.set('user', user).set('token', `of ${user}`);
  // Bob signs in between the client's first two attempts at Ann's job.
  const fetch = script(() => signIn('bob') && 503, 200);
  vi.stubGlobal('fetch', fetch);
  vi.stubGlobal('location', new URL(url));
  const scope = {
    createClient: (options) => createClient({ ...options, baseUrl: url }),
    retryQueue,
    tokenRefresh,
    indexedDbQueueStore: () => sharedStore(),
    localStorage: { getItem: (name) => session.get(name) },
  };
  const run = new Function(...Object.keys(scope), `${code}; return openOutbox;`);
  signIn('ann');
  const outbox = run(...Object.values(scope))('ann', new AbortController().signal);
  await outbox.add({ text: 'a' });
  await advance(60_000);
  expect([fetch.requests.length, await outbox.jobs()]).toMatchObject([1, [{ state: 'waiting' }]]);
  signIn('ann');
  await finish(outbox.drained());
  const tokens = fetch.requests.map(({ headers }) => headers.get('authorization'));
  expect(tokens).toEqual(['Bearer of ann', 'Bearer of ann']);
});
