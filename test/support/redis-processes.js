import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'vite';

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));

/** Builds the library into a new directory, since `dist` may be missing or out of date. */
export async function buildLibrary() {
  const outDir = await mkdtemp(join(tmpdir(), 'steadfetch-build-'));
  const entry = { index: path('../../src/index.ts'), redis: path('../../src/redis/index.ts') };
  const output = { entryFileNames: '[name].mjs', chunkFileNames: '[hash].mjs' };
  await build({
    configFile: false,
    logLevel: 'silent',
    build: { outDir, lib: { entry, formats: ['es'] }, rolldownOptions: { output } },
  });
  return outDir;
}

/** Starts redis-worker.js. `order` resolves with the worker's answer. */
export async function startWorker(library) {
  const child = fork(path('redis-worker.js'), [library], { execArgv: [] });
  await once(child, 'message');
  const answers = [];
  child.on('message', ({ id, result }) => answers[id](result));
  const order = (message) =>
    new Promise((resolve) => child.send({ ...message, id: answers.push(resolve) - 1 }));
  return { child, order };
}
