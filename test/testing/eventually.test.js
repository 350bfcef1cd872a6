import { permanent } from 'steadfetch';
import { eventually } from 'steadfetch/testing';
import { expect, test } from 'vitest';
import { abortAt, clock, finish, runOnFakeTime } from '../support/fake-time.js';

runOnFakeTime();

const fail = () => {
  throw new Error(clock() < 100 ? 'empty' : 'half full');
};

test('reruns a block until it passes', async () => {
  const result = await finish(eventually(() => void expect(clock()).toBeGreaterThan(60)));
  expect(result).toEqual({ value: undefined, at: 75 });
});

test('gives up after 7 s, with each distinct message once', async () => {
  const { error, at } = await finish(eventually(fail));
  expect([at, error.message]).toEqual([
    7000,
    'Still failing after 281 tries:\n- empty\n- half full',
  ]);
  expect(error.cause.message).toBe('half full');
});

test('gives up when the retries end', async () => {
  const { error, at } = await finish(eventually(fail, { retries: 2, interval: 10 }));
  expect([at, error.message]).toEqual([20, 'Still failing after 3 tries:\n- empty']);
});

test('stops for permanent(), an abort or a bad option', async () => {
  expect(await finish(eventually(() => Promise.reject(permanent('no'))))).toEqual({
    error: 'no',
    at: 0,
  });
  expect((await finish(eventually(fail, { signal: abortAt(5, 'left') }))).error).toBe('left');
  await expect(eventually(fail, { giveUpAfter: -1 })).rejects.toThrow(/`giveUpAfter`/);
});
