import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { provisionOrExit, runtimeTools } from './tools.js';

function run(command, args = []) {
  const { status } = spawnSync(command, args, { stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

provisionOrExit(runtimeTools);

// The runtimes are over a gigabyte, so they are installed again only when their lock has changed.
const [lock, installedLock] = ['runtimes/package-lock.json', 'runtimes/node_modules/.installed'];
if (!existsSync(installedLock) || !readFileSync(lock).equals(readFileSync(installedLock))) {
  run('npm', ['--prefix', 'runtimes', 'ci']);
  cpSync(lock, installedLock);
}

// Each runtime then finds the build as it would find the installed package.
run('npm', ['run', 'build']);
const installed = 'runtimes/node_modules/steadfetch';
rmSync(installed, { recursive: true, force: true });
for (const path of ['package.json', 'dist'])
  cpSync(path, `${installed}/${path}`, { recursive: true });

run('vitest', ['run', '--config', 'runtimes/vitest.config.js', ...process.argv.slice(2)]);
