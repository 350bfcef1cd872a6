import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const local = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

/** Tests import the package by its name, as users do, and get the source. */
export const alias = [
  { find: /^steadfetch$/, replacement: local('src/index.ts') },
  { find: /^steadfetch\/(\w+)$/, replacement: local('src/$1/index.ts') },
];

const react18 = [
  { find: /^react(-dom)?(\/.*)?$/, replacement: local('test/react/react-18/node_modules/$&') },
  // Its CommonJS build would load React 19 past the alias above.
  {
    find: /^@testing-library\/react$/,
    replacement: '@testing-library/react/dist/@testing-library/react.esm.js',
  },
];

export default defineConfig({
  resolve: { alias },
  test: {
    testTimeout: 60_000,
    hookTimeout: 60_000,
    execArgv: ['--expose-gc'],
    restoreMocks: true,
    unstubGlobals: true,
    unstubEnvs: true,
    projects: [
      {
        extends: true,
        test: { name: 'unit', include: ['test/**/*.test.{js,jsx}'], provide: { react: 19 } },
      },
      {
        extends: true,
        resolve: { alias: react18 },
        test: {
          name: 'react-18',
          include: ['test/react/*.test.jsx'],
          provide: { react: 18 },
          server: { deps: { inline: [/@testing-library\/react/] } },
        },
      },
    ],
  },
});
