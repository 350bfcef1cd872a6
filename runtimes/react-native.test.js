import { readFile } from 'node:fs/promises';
import { basename } from 'node:path';
import removeTypes from 'flow-remove-types';
import { expect, onTestFinished, test } from 'vitest';
import { conformance } from './support/conformance.js';
import { startFaultServer } from './support/fault-server.js';
import { bundle, local, run } from './support/tools.js';

/** Lets esbuild read React Native's source, with stand-ins for its native modules. */
const reactNative = {
  name: 'react-native',
  setup(build) {
    build.onResolve({ filter: /^react-native\// }, ({ path }) => ({
      path: local(`node_modules/${path}.js`),
    }));
    build.onLoad({ filter: /node_modules.react-native.*\.js$/ }, async ({ path }) => {
      const name = basename(path, '.js');
      if (/^Native[A-Z]|^WebSocket$/.test(name))
        return { contents: `export default nativeModules.${name}` };
      return { contents: removeTypes(await readFile(path, 'utf8'), { all: true }).toString() };
    });
  },
};

const setUps = {
  'React Native': `
    globalThis.DOMException = require('react-native/src/private/webapis/errors/DOMException').default;`,
  'React Native with the abort-controller polyfill of its older versions': `
    const { AbortController, AbortSignal } = require('abort-controller/dist/abort-controller');
    Object.assign(globalThis, { AbortController, AbortSignal });`,
};

/** The files of an app whose entry is the expression `main`. */
async function app(setUp, main) {
  const source = `
    require('react-native/Libraries/Core/setUpGlobals');
    require('react-native/Libraries/Core/setUpNavigator');
    require('react-native/Libraries/Core/setUpXHR');
    ${setUp}
    globalThis.main = ${main};`;
  const options = {
    plugins: [reactNative],
    resolveExtensions: ['.ios.js', '.js'],
    define: { __DEV__: 'false' },
    // Metro runs every module in strict mode, where setting a getter throws.
    banner: { js: '"use strict";' },
  };
  return { '/app.js': await bundle(source, options) };
}

const start = ({ url }) => run(process.execPath, ['--expose-gc', 'hosts/react-native.js', url]);

for (const [name, setUp] of Object.entries(setUps)) {
  conformance(name, {
    traits: ['URIs in forms', 'sharing', 'no storage', 'gc'],
    files: () => app(setUp, `require('./suite/index.js').runSuite`),
    start,
  });

  test(`${name}: the hook loads through a failure, where there is no page to listen to`, async () => {
    const files = await app(setUp, `require('./hosts/native-component.js').main`);
    const server = await startFaultServer({ files });
    onTestFinished(server.close);
    const [report] = await Promise.all([server.report, start(server)]);
    expect(report).toEqual({ shown: 'Zoë', requests: 2, uncaught: [] });
  });
}
