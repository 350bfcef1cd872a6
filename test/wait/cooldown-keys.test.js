import { expect, test } from 'vitest';
import { cooldown } from '../../src/index.ts';

test('keys that were reset take no room from those that still rest', () => {
  const rests = cooldown({ backoff: [60_000], maxKeys: 4 });
  const resting = ['a', 'b', 'c'];
  for (const key of resting) rests.tryAcquire(key);
  for (let turn = 0; turn < 100; turn++) {
    expect(rests.tryAcquire(turn % 7)).toBe(true);
    rests.reset(turn % 7);
    rests.reset(turn % 7);
  }
  for (const key of resting) expect(rests.tryAcquire(key)).toBe(false);
  rests.tryAcquire('d');
  rests.tryAcquire('e');
  expect(rests.tryAcquire('b')).toBe(false);
  expect(rests.tryAcquire('a')).toBe(true);
});
