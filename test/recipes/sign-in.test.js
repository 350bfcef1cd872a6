import * as steadfetch from 'steadfetch';
import { expect, test, vi } from 'vitest';
import { finish, runOnFakeTime } from '../support/fake-time.js';
import { recipe } from '../support/recipe.js';
import { script, url } from '../support/transport.js';

runOnFakeTime();

test.each([
  ['docs/policies.md', 'api', 'userId', 'https://api.example.com/notes'],
  ['docs/sending-later.md', 'client', 'user', url],
])("%s: a refresh never stores one user's token for the next", async (page, name, key, notes) => {
  const stored = new Map(Object.entries({ token: 'expired', [key]: 'ann' }));
  const localStorage = { getItem: (key) => stored.get(key), setItem: stored.set.bind(stored) };
  const signInAsBob = () => stored.set(key, 'bob').set('token', 'of bob');
  const fetch = script(401, () => signInAsBob() && [200, {}, 'of ann'], 200);
  vi.stubGlobal('fetch', fetch);
  vi.stubGlobal('location', new URL(url));
  const createClient = (options) => steadfetch.createClient({ baseUrl: url, ...options });
  const api = await recipe(page, name, { localStorage, createClient });

  expect((await finish(api.post(notes))).error.name).toBe('UserChangedError');
  await finish(api.post(notes));
  const tokens = fetch.requests.map(({ headers }) => headers.get('authorization'));
  expect([tokens.length, tokens[2]]).toEqual([3, 'Bearer of bob']);
});
