import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';

/** What an app ships for some imports: bundled and minified by esbuild, then gzipped at level 9. */
export async function bundle(names, from, root = process.cwd()) {
  const { outputFiles, metafile } = await build({
    stdin: { contents: `export { ${names} } from ${JSON.stringify(from)};`, resolveDir: root },
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
    external: ['react'],
    write: false,
    metafile: true,
  });
  const [{ text: code }] = outputFiles;
  const [{ inputs }] = Object.values(metafile.outputs);
  return {
    code,
    bytes: gzipSync(code, { level: 9 }).length,
    modules: Object.keys(inputs).filter((name) => inputs[name].bytesInOutput > 0),
  };
}
