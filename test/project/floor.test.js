import { globSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { build, transform } from 'esbuild';
import { SyntaxKind } from 'typescript/ast';
import { API } from 'typescript/sync';
import { expect, onTestFinished, test } from 'vitest';
import { read } from '../support/docs.js';
import { floor, globals, lacks } from '../support/floor.js';

const { compilerOptions } = JSON.parse(read('tsconfig.json'));

// Reading these gives `undefined` where they are missing, and the source is written for that.
const mayBeMissing = ['Request.body', 'Request.keepalive'];

/** The object that a name is read from, in `object.name` or `const { name } = object`. */
function objectOf(node) {
  const { parent } = node;
  if (parent.kind === SyntaxKind.BindingElement) return parent.parent;
  const isMember = parent.kind === SyntaxKind.PropertyAccessExpression && parent.name === node;
  return isMember ? parent.expression : undefined;
}

/** The name and the compatibility data of a symbol that the compiler's own libraries declare. */
function featureOf(symbol, object, type) {
  const { name } = symbol;
  const typeName = type?.getSymbol()?.name ?? 'globalThis';
  const declarer = symbol.getParent()?.name;
  if (!declarer && typeName === 'globalThis') return [name, globals[name] ?? globals.Window[name]];
  // The statics of a web API, as in `URL.canParse`, belong to a type that has no name.
  const isStatic = typeName === '__type';
  const key = isStatic ? `${name}_static` : name;
  // The data lists `bytes` under Response, not under the Body that declares it, so both are tried.
  const owner = (isStatic ? [(object.name ?? object).text] : [typeName, declarer])
    .filter(Boolean)
    .map((one) => one.replace(/^Readonly|Constructor$/, '').replace('IteratorObject', 'Iterator'))
    .find((one) => globals[one]?.[key]);
  return [`${owner}.${name}`, globals[owner]?.[key]];
}

/** Each use in these files of an API that a browser of the floor lacks. */
function tooNew(files) {
  const api = new API({ cwd: process.cwd() });
  onTestFinished(() => api.close());
  const paths = files.map((file) => resolve(file));
  const program = api.createProgram(paths, {
    lib: ['lib.esnext.d.ts', 'lib.dom.d.ts'],
    strict: true,
    types: [],
  });
  const { checker } = program.getProject();
  return files.flatMap((file) => {
    const names = [];
    function visit(node) {
      if (node.kind >= SyntaxKind.FirstTypeNode && node.kind <= SyntaxKind.LastTypeNode) return;
      if (node.kind === SyntaxKind.Identifier) names.push(node);
      node.forEachChild(visit);
    }
    visit(program.getSourceFile(resolve(file)));
    return checker.getSymbolAtLocation(names).flatMap((found, index) => {
      const node = names[index];
      const object = objectOf(node);
      const type = object && checker.getNonNullableType(checker.getTypeAtLocation(object));
      const symbol = type ? checker.getPropertyOfType(type, node.text) : found;
      if (!symbol?.declarations.some(({ path }) => /\/lib\.[\w.]+\.d\.ts$/.test(path))) return [];
      const [name, feature] = featureOf(symbol, object, type);
      const isNew =
        feature?.__compat && Object.keys(floor).some((browser) => lacks(browser, feature));
      return isNew ? [{ file, name }] : [];
    });
  });
}

test('the compiler knows no JavaScript that is newer than the floor', () => {
  expect(compilerOptions).toMatchObject({
    target: 'ES2022',
    lib: ['ES2022', 'DOM', 'DOM.Iterable'],
  });
});

test('only platform/, which looks before it uses them, names APIs that are newer than the floor', () => {
  const files = globSync('src/*/**/*.ts').filter((file) => !/^src.platform/.test(file));
  expect(files.length).toBeGreaterThan(50);
  expect(tooNew(files).filter(({ name }) => !mayBeMissing.includes(name))).toEqual([]);
});

test('the check finds each kind of newer API, and passes older ones', () => {
  const folder = mkdtempSync(join(tmpdir(), 'steadfetch-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const file = join(folder, 'sample.ts');
  writeFileSync(
    file,
    `export function sample(response: Response | undefined, query: URLSearchParams) {
      const { size } = query;
      AbortSignal.any([]), globalThis.URL.canParse(''), response?.bytes(), [1].toSorted();
      Promise.withResolvers(), new CompressionStream('gzip'), requestIdleCallback(() => {});
      globalThis.requestIdleCallback(() => {}), new Set().values().toArray(), Response.json(1);
      AbortSignal.abort(), response?.json(), [1].at(0), new Set().size, structuredClone(size);
    }`,
  );
  expect(tooNew([file]).map(({ name }) => name)).toEqual([
    'URLSearchParams.size',
    'AbortSignal.any',
    'URL.canParse',
    'Response.bytes',
    'Array.toSorted',
    'Promise.withResolvers',
    'CompressionStream',
    'requestIdleCallback',
    'requestIdleCallback',
    'Iterator.toArray',
    'Response.json',
  ]);
});

test('no syntax has to be rewritten for the floor, in the source or its dependencies', async () => {
  const target = Object.entries(floor).map(([browser, version]) => `${browser}${version}`);
  const rewrites = async (code) => {
    const [newest, oldest] = await Promise.all(
      ['esnext', target].map((target) => transform(code, { target })),
    );
    return newest.code !== oldest.code;
  };
  const entryPoints = globSync(['src/index.ts', 'src/*/index.ts']);
  const options = { bundle: true, format: 'esm', external: ['react'], outdir: 'out', write: false };
  const { outputFiles } = await build({ entryPoints, ...options });
  for (const { path, text } of outputFiles) expect(await rewrites(text), path).toBe(false);
  expect(await rewrites('/(?<=a)b/.test(text)')).toBe(true);
  expect(await rewrites('class A { static { a() } }')).toBe(true);
});
