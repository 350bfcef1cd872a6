import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const source = (path: string): string => fileURLToPath(new URL(`src/${path}`, import.meta.url));

/** Tests import the package by its name, as users do, and get the source. */
export const alias = [
  { find: /^steadfetch$/, replacement: source('index.ts') },
  { find: /^steadfetch\/(\w+)$/, replacement: source('$1/index.ts') },
];

export default defineConfig({
  resolve: { alias },
  test: {
    include: ['test/**/*.test.{js,jsx}'],
    testTimeout: 60_000,
    hookTimeout: 60_000,
    execArgv: ['--expose-gc'],
    restoreMocks: true,
    unstubGlobals: true,
    unstubEnvs: true,
  },
});
