import { defineConfig } from '@playwright/test';
import { findChromium } from './.ci/tools.js';

export default defineConfig({
  testDir: 'e2e',
  // Several tests measure real time, and a busy machine would blur it.
  workers: 1,
  timeout: 90_000,
  forbidOnly: !!process.env.CI,
  reporter: 'list',
  use: { launchOptions: { executablePath: findChromium() } },
});
