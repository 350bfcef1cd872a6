import { defineConfig } from 'vitest/config';

export default defineConfig({
  root: import.meta.dirname,
  test: { include: ['*.test.js'], testTimeout: 90_000, hookTimeout: 240_000, maxWorkers: 2 },
});
