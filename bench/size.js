import { gzipSync } from 'node:zlib';
import { build } from 'vite';

/** What an app ships for some imports: bundled and minified by Vite, then gzipped at level 9. */
export async function bundle(names, from, root = process.cwd()) {
  const id = `${root}/size-entry.js`;
  const source = `import { ${names} } from ${JSON.stringify(from)}; globalThis.used = [${names.replace(/\w+ as /g, '')}];`;
  const { output } = await build({
    root,
    configFile: false,
    logLevel: 'silent',
    plugins: [
      {
        name: 'size-entry',
        resolveId: (name) => (name === id ? id : undefined),
        load: (name) => (name === id ? source : undefined),
      },
    ],
    build: {
      write: false,
      target: 'es2023',
      modulePreload: false,
      rolldownOptions: { input: id, external: ['react'] },
    },
  });
  const [{ code, modules }] = output;
  return {
    code,
    bytes: gzipSync(code, { level: 9 }).length,
    modules: Object.keys(modules).filter((name) => modules[name].renderedLength > 0),
  };
}
