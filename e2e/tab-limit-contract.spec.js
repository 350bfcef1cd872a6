import { readFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { expect } from '@playwright/test';
import { build } from 'vite';
import { limitStoreContract } from '../test/support/limit-store-contract.js';
import { test } from './support/tab-limit.js';

const modules = {};

test.beforeAll(async () => {
  const entry = fileURLToPath(import.meta.resolve('fast-check'));
  const [{ output }] = await build({
    configFile: false,
    logLevel: 'silent',
    build: { write: false, minify: false, lib: { entry, formats: ['es'] } },
  });
  modules['/fast-check.js'] = output[0].code;
  modules['/contract.js'] = await readFile(
    new URL('../test/support/limit-store-contract.js', import.meta.url),
  );
});

const serveModules = (request, response) =>
  response.writeHead(200, { 'content-type': 'text/javascript' }).end(modules[request.url]);

async function runCases(tabs, names) {
  const tab = await (await tabs(serveModules)).open();
  await tab.evaluate(async (names) => {
    const fc = await import(`${origin}/fast-check.js`);
    const { limitStoreContract } = await import(`${origin}/contract.js`);
    const cases = limitStoreContract({ steadfetch, fc, openStore: steadfetch.tabLimitStore });
    const runCase = ({ name, run }) =>
      run().catch((error) => Promise.reject(new Error(`${name}: ${error.message}`)));
    await Promise.all(cases.filter(({ name }) => names.includes(name)).map(runCase));
  }, names);
  // Otherwise it was the fallback that passed.
  expect(tab.logs).toEqual([]);
}

const names = limitStoreContract({ openStore() {} }).map(({ name }) => name);

for (const name of names) test(`tabLimitStore: ${name}`, ({ tabs }) => runCases(tabs, [name]));

test.describe('Firefox', () => {
  test.use({ engine: 'Firefox' });
  // Its tabs are slow to open, so each runs several cases.
  for (let from = 0; from < names.length; from += 6) {
    const some = names.slice(from, from + 6);
    test(`tabLimitStore: cases ${from + 1} to ${from + some.length}`, ({ tabs }) =>
      runCases(tabs, some));
  }
});
