import { globSync } from 'node:fs';
import { posix } from 'node:path';
import { expect, test } from 'vitest';
import { read } from '../support/docs.js';

const order = [...read('docs/architecture.md').matchAll(/^\| (`\w+\/`.*?) \|/gm)]
  .slice(1)
  .map(([, cell]) => cell.match(/\w+/g));
const files = globSync('src/*/**/*.ts').map((file) => file.replaceAll('\\', '/'));
const code = (file) => read(file).replace(/\/\*.*?\*\/|\/\/ .*?$/gms, '');
const folderOf = (file) => file.split('/')[1];
const rankOf = (file) => order.findIndex((row) => row.includes(folderOf(file)));
const importsOf = (file) =>
  [...code(file).matchAll(/from '(\.[^']*)\.js'/g)].map(([, path]) =>
    posix.join(file, '..', `${path}.ts`),
  );

test('a folder imports only from those above it in the architecture note', () => {
  expect(files.filter((file) => rankOf(file) < 0)).toEqual([]);
  const wrong = files.flatMap((file) =>
    importsOf(file)
      .filter((other) => folderOf(other) !== folderOf(file) && rankOf(other) >= rankOf(file))
      .map((other) => `${file} imports ${other}`),
  );
  expect(wrong).toEqual([]);
});

test('there are no cycles, not even of types', () => {
  const clear = new Set();
  function visit(file, path) {
    expect(path, 'a cycle').not.toContain(file);
    if (!clear.has(file)) for (const other of importsOf(file)) visit(other, [...path, file]);
    clear.add(file);
  }
  for (const file of files) visit(file, []);
});

test('only time/ touches clocks and timers, and one file imports ky', () => {
  const using = (pattern) => files.filter((file) => pattern.test(code(file)));
  expect(
    using(/set(Timeout|Interval)|(Date|performance)\.now|new Date\(\)|AbortSignal\.timeout/).sort(),
  ).toEqual(['src/platform/random.ts', 'src/time/clock.ts', 'src/time/timer.ts']);
  expect(using(/from 'ky'/)).toEqual(['src/client/ky.ts']);
  expect(using(/(:|as|<|,) ?any\b/)).toEqual([]);
});
