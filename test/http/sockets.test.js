import * as steadfetch from 'steadfetch';
import { afterAll, test } from 'vitest';
import { callThrough, expectRightResult, faultServer, faults } from '../support/faults.js';

const server = await faultServer();
afterAll(server.close);

test.concurrent.for(faults)('on real sockets: $name', async (fault, { expect }) => {
  const { url, log } = server.play(fault);
  expectRightResult(expect, fault, await callThrough(steadfetch, url, fault), log);
  expect(log).toHaveLength(fault.requests);
});
