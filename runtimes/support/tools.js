import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { listen } from '../../test/support/server.js';

/** A path from `runtimes/`. */
export const local = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

// The tests stay on this machine, so no tool may report home or look for updates.
const quiet = { NEXT_TELEMETRY_DISABLED: '1', DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' };
const environment = (env) => ({ ...process.env, NODE_ENV: undefined, ...quiet, ...env });

/** Runs a program to its end, and gives its output. A failure's message holds all that it printed. */
export async function run(program, args, { cwd = local(''), env } = {}) {
  const options = { cwd, env: environment(env), timeout: 480_000 };
  try {
    const { stdout, stderr } = await promisify(execFile)(program, args, options);
    return stdout + stderr;
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`);
  }
}

/** Starts a program that runs until `stop()`, which also ends the processes that it started. */
export function launch(program, args, { cwd, env, stdio = 'ignore' } = {}) {
  const child = spawn(program, args, { cwd, env: environment(env), stdio, detached: true });
  const exited = once(child, 'exit');
  async function stop() {
    if (child.exitCode === null && !child.signalCode) process.kill(-child.pid);
    await exited;
  }
  return { child, stop };
}

export async function freePort() {
  const { url, close } = await listen();
  await close();
  return new URL(url).port;
}

/** One script of a module and all that it imports. `source` is read as if it lay in `runtimes/`. */
export async function bundle(source, options) {
  const stdin = { contents: source, resolveDir: local('') };
  const { outputFiles } = await build({ stdin, bundle: true, write: false, ...options });
  return outputFiles[0].text;
}
