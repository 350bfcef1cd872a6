import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import * as entry from 'steadfetch/redis';
import { expect, test, vi } from 'vitest';

const { redisLimitStore } = entry;
const client = { evalSha: vi.fn() };

test('exports one value, which sends nothing until it is used', () => {
  expect(Object.keys(entry)).toEqual(['redisLimitStore']);
  redisLimitStore(client, 'api');
  expect(client.evalSha).not.toHaveBeenCalled();
});

test.each([
  [[undefined, 'api'], TypeError, '`client` must be from node-redis or ioredis; got undefined'],
  [[Promise.resolve(client), 'api'], TypeError, '`client` must be from node-redis or ioredis'],
  [[client], TypeError, '`name` must be a string that is not empty; got undefined'],
  [[client, ''], TypeError, '`name` must be a string that is not empty; got ""'],
  [[client, 'api', null], TypeError, '`options` must be an object; got null'],
  [[client, 'api', { timeout: 0 }], RangeError, '`timeout` must be a finite number above 0; got 0'],
  [[client, 'api', { timeout: '5' }], TypeError, '`timeout` must be a finite number above 0'],
  [[client, 'api', { fallback: 0 }], RangeError, '`fallback` must be true, false, or a share'],
  [[client, 'api', { fallback: 4 }], RangeError, '`fallback` must be true, false, or a share'],
  [[client, 'api', { fallback: 'local' }], TypeError, '`fallback` must be true, false, or a share'],
  [[client, 'api', { onError: 'log' }], TypeError, '`onError` must be a function'],
  [[client, 'api', { prefix: 'a' }], TypeError, '`redisLimitStore` has no option `prefix`'],
])('refuses bad input %#', (args, Kind, message) => {
  expect(() => redisLimitStore(...args)).toThrow(Kind);
  expect(() => redisLimitStore(...args)).toThrow(message);
});

test('keeps the password of a URL that is given as the client out of the error', () => {
  expect(() => redisLimitStore('redis://user:secret@redis.test', 'api')).toThrow(
    new TypeError('`client` must be from node-redis or ioredis, not its URL'),
  );
});

test('the clients of both packages type-check as the argument', () => {
  const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));
  const args = [path('../../node_modules/typescript/bin/tsc'), '-p', path('types')];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { encoding: 'utf8' });
  expect({ status, output: stdout + stderr }).toEqual({ status: 0, output: '' });
});
