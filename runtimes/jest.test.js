import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { examplesOf } from '../test/support/docs.js';
import { conformance, serverTraits } from './support/conformance.js';
import { local, run } from './support/tools.js';

// An app made of the manual's own files, inside runtimes/ so that it finds Jest and the package.
mkdirSync(local('test-results'), { recursive: true });
const app = mkdtempSync(local('test-results/jest-'));
afterAll(() => rmSync(app, { recursive: true }));

const files = {
  'package.json': '{}',
  'suite.test.js': `import { runSuite } from '../../suite/index.js';
    test('the suite', () => runSuite(process.env.ORIGIN), 400_000);`,
};
for (const { code } of examplesOf(local('../docs/runtimes.md'))) {
  const name = /^\/\/ (\S+)\n/.exec(code)?.[1];
  if (name) files[name] = code;
}
for (const [name, text] of Object.entries(files)) writeFileSync(join(app, name), text);

for (const environment of ['node', './jsdom-with-fetch.mjs']) {
  const jest = (file, env) =>
    run(process.execPath, [local('node_modules/jest/bin/jest.js'), `--env=${environment}`, file], {
      cwd: app,
      env,
    });

  test(`the manual's test passes under Jest (${environment})`, async () => {
    expect(await jest('retries.test.js')).toMatch(/Tests: +1 passed, 1 total/);
  });

  conformance(`Jest (${environment})`, {
    traits: serverTraits,
    start: ({ url }) => jest('suite.test.js', { ORIGIN: url }),
  });
}
