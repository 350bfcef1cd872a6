import { fileURLToPath } from 'node:url';
import { chromium } from '@playwright/test';
import { build } from 'vite';
import { findChromium } from '../../.ci/tools.js';
import { listen } from '../../test/support/server.js';

/** Starts Chromium. Each `open()` is a tab with a file of `subjects/`, used like `inProcess`. */
export async function launch(subject) {
  const executablePath = findChromium();
  if (!executablePath) throw new Error('Chromium was not found. Install it, or set CHROMIUM_PATH.');
  const entry = fileURLToPath(new URL(`../subjects/${subject}`, import.meta.url));
  const [{ output }] = await build({
    configFile: false,
    logLevel: 'silent',
    build: { write: false, target: 'es2023', lib: { entry, name: 'subject', formats: ['iife'] } },
  });
  const browser = await chromium.launch({ executablePath });
  const server = await listen((request, response) => {
    const isScript = request.url === '/subject.js';
    response
      .writeHead(200, { 'content-type': `text/${isScript ? 'javascript' : 'html'};charset=utf-8` })
      .end(isScript ? output[0].code : '<!doctype html><script src="/subject.js"></script>');
  });
  return {
    version: browser.version(),
    newProfile: () => browser.newContext(),
    /** Without a profile to share, the tab has one of its own. */
    async open(profile = browser) {
      const page = await profile.newPage();
      await page.goto(server.url);
      return {
        call: (name, ...args) =>
          page.evaluate(([name, args]) => globalThis.subject[name](...args), [name, args]),
        close: () => page.close(),
      };
    },
    async close() {
      await browser.close();
      await server.close();
    },
  };
}
