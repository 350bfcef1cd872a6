import { readFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { expect } from '@playwright/test';
import { build } from 'vite';
import { limitStoreContract } from '../test/support/limit-store-contract.js';
import { test } from './support/tabs.js';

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

for (const { name } of limitStoreContract({ openStore() {} })) {
  test(`tabLimitStore: ${name}`, async ({ site }) => {
    const tab = await (await site(serveModules)).open();
    await tab.evaluate(async (name) => {
      const fc = await import('/fast-check.js');
      const { limitStoreContract } = await import('/contract.js');
      const cases = limitStoreContract({ steadfetch, fc, openStore: steadfetch.tabLimitStore });
      await cases.find((one) => one.name === name).run();
    }, name);
    // Otherwise it was the fallback that passed.
    expect(tab.logs).toEqual([]);
  });
}
