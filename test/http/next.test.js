import { createFetch } from 'steadfetch';
import { expect, test, vi } from 'vitest';
import { url } from '../support/transport.js';

/** Marks a mock as Next.js marks its own fetch. The real one is in the runtimes' tests. */
function patchFetch() {
  const fetch = vi.fn(async () => new Response('ok'));
  vi.stubGlobal('fetch', Object.assign(fetch, { __nextPatched: true }));
  return fetch.mock.calls;
}

test('Next.js gets a lone Request, which it can memoize and which keeps its options', async () => {
  const calls = patchFetch();
  await createFetch()(url, { cache: 'force-cache', next: { tags: ['a'] } });
  const [[request, init]] = calls;
  expect([request.cache, request.next, init]).toEqual(['force-cache', { tags: ['a'] }, undefined]);
});

test('a dispatcher reaches Next.js in `init`, the only place where it keeps one', async () => {
  const calls = patchFetch();
  const dispatcher = { dispatch() {} };
  await createFetch()(url, { dispatcher });
  expect(calls).toEqual([[url, expect.objectContaining({ dispatcher })]]);
});

test('a Request reaches Next.js with a signal, so that its failure is not memoized', async () => {
  const calls = patchFetch();
  await createFetch()(new Request(url));
  expect(calls).toEqual([[url, expect.objectContaining({ signal: expect.any(AbortSignal) })]]);
});
