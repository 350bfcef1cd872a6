import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'vite';
import { listen } from '../../test/support/server.js';

const source = (path) => fileURLToPath(new URL(`../../src/${path}`, import.meta.url));

async function bundleLibrary() {
  const entry = source('everything.js');
  const code = ['index.ts', 'browser/index.ts']
    .map(source)
    .filter(existsSync)
    .map((path) => `export * from ${JSON.stringify(path)};`)
    .join('\n');
  const virtual = {
    name: 'everything',
    resolveId: (id) => (id === entry ? id : undefined),
    load: (id) => (id === entry ? code : undefined),
  };
  const [{ output }] = await build({
    configFile: false,
    logLevel: 'silent',
    plugins: [virtual],
    build: { write: false, minify: false, lib: { entry, formats: ['es'] } },
  });
  return output[0].code;
}

const page = `<!doctype html><title>steadfetch</title><link rel="icon" href="data:,">
<script type="module">import * as all from '/steadfetch.js'; window.steadfetch = all;</script>`;

let library;

/**
 * A loopback site: `/` is a blank page with the library as `window.steadfetch`, `/steadfetch.js` is
 * the library for workers, and `handler` gets every other request.
 */
export async function startSite(handler = (_, response) => response.writeHead(404).end()) {
  library ??= await bundleLibrary();
  return listen((request, response) => {
    if (request.url === '/') response.writeHead(200, { 'content-type': 'text/html' }).end(page);
    else if (request.url !== '/steadfetch.js') handler(request, response);
    else response.writeHead(200, { 'content-type': 'text/javascript' }).end(library);
  });
}
