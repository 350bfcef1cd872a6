import { exec } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, delimiter, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';

const checkout = fileURLToPath(new URL('../../', import.meta.url));
const generated = ['.git', 'node_modules', 'dist', '.next', 'test-results', 'playwright-report'];

// A user has neither the checkout's tools on PATH nor the variables of its npm scripts or git hooks.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(npm_(package|lifecycle)_|GIT_)/.test(name)),
);
env.PATH = process.env.PATH.split(delimiter)
  .filter((dir) => !dir.startsWith(checkout))
  .join(delimiter);

/** Runs a command and gives its output. A failure's message holds all that it printed. */
export async function sh(command, cwd, path = env.PATH) {
  try {
    return (await promisify(exec)(command, { cwd, env: { ...env, PATH: path } })).stdout;
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`);
  }
}

/** A temporary place to package in, since packing rebuilds `dist/`, which other tests may be reading. */
export function workshop() {
  const root = mkdtempSync(join(tmpdir(), 'steadfetch-'));
  function copy(name) {
    const filter = (path) => !generated.includes(basename(path));
    cpSync(checkout, join(root, name), { recursive: true, filter });
    return join(root, name);
  }
  return {
    /** Gives the tarball's path and the files in it. */
    async pack() {
      const dir = copy('to-pack');
      symlinkSync(join(checkout, 'node_modules'), join(dir, 'node_modules'), 'junction');
      const output = await sh('npm pack --json --foreground-scripts=false', dir);
      const [{ filename, files }] = JSON.parse(output);
      return { tarball: join(dir, filename), files: files.map(({ path }) => path) };
    },
    /** Gives the URL of a repository that holds the checkout as it is now. */
    async commit() {
      const dir = copy('repository');
      const git = 'git -c user.name=test -c user.email=test@example.com -c commit.gpgsign=false';
      await sh(`git init -q && git add . && ${git} commit -q --no-verify -m test`, dir);
      return `git+${pathToFileURL(dir)}`;
    },
    /** Gives the folder of a new app that has installed `spec`. */
    async install(name, spec) {
      const dir = join(root, name);
      mkdirSync(dir);
      writeFileSync(join(dir, 'package.json'), '{ "private": true, "type": "module" }');
      const flags = '--prefer-offline --no-audit --no-fund --no-update-notifier';
      await sh(`npm install ${flags} "${spec}"`, dir);
      return dir;
    },
    remove: () => rmSync(root, { recursive: true, force: true }),
  };
}
