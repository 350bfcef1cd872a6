import { defineConfig } from 'vitest/config';

export default defineConfig({
  root: import.meta.dirname,
  test: { include: ['*.test.js'], testTimeout: 180_000, hookTimeout: 500_000, maxWorkers: 2 },
});
