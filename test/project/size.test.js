import { resolve } from 'node:path';
import { expect, test } from 'vitest';
import { bundle } from '../../bench/size.js';

const from = (names, entry = 'index.ts') => bundle(names, resolve('src', entry));
const matching = ({ modules }, pattern) => modules.filter((name) => pattern.test(name));

// These ceilings stop growth. They are above the targets, which bench/sections/sizes.js holds.
test.each([
  ['retry', 3920],
  ['createFetch', 11_900],
  ['createFetch, slidingWindow', 17_900],
])('%s ships at most %i bytes', async (names, ceiling) => {
  expect((await from(names)).bytes).toBeLessThanOrEqual(ceiling);
});

test('createClient ships at most 14,000 bytes more than ky', async () => {
  const ky = await bundle('default as ky', 'ky');
  expect((await from('createClient')).bytes - ky.bytes).toBeLessThanOrEqual(14_000);
});

test('an app ships only what it imports', async () => {
  expect(
    matching(await from('retry'), /node_modules|src\/(headers|wait|queue|limit|http)/),
  ).toEqual([]);
  expect(
    matching(
      await from('createFetch'),
      /node_modules|src\/(wait|queue|limit(?!\/admission)|policies)/,
    ),
  ).toEqual([]);
  expect(matching(await from('dedupe'), /src\/policies/)).toEqual([
    expect.stringContaining('built-in'),
    expect.stringContaining('dedupe/copies'),
    expect.stringContaining('dedupe/index'),
  ]);
});

test.each(['index.ts', 'browser/index.ts', 'react/index.ts'])(
  'nothing of Redis is in %s',
  async (entry) => {
    const names = Object.keys(await import(resolve('src', entry))).join();
    expect((await from(names, entry)).code).not.toMatch(/redis/i);
  },
);
