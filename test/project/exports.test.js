import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { pages, read } from '../support/docs.js';

const entries = Object.values(JSON.parse(read('package.json')).exports).flatMap(
  (entry) => entry.default?.replace('./dist', 'src').replace('.js', '.ts') ?? [],
);

/** Each name that a file passes on, with the file that it comes from. */
function exportsOf(file) {
  return [...read(file).matchAll(/^export (type )?\{(.*?)\} from '(.*?)\.js';/gms)].flatMap(
    ([, allTypes, names, from]) =>
      names.match(/(type )?\w+/g).map((item) => ({
        name: item.replace('type ', ''),
        isType: !!allTypes || item.startsWith('type '),
        source: join(dirname(file), `${from}.ts`),
      })),
  );
}

// What is released stays: a line may be added to a snapshot, but none may go.
test.each(entries)('the exports of %s are as released', async (entry) => {
  const all = exportsOf(entry);
  const values = all.filter(({ isType }) => !isType).map(({ name }) => name);
  expect(Object.keys(await import(join('../..', entry))).sort()).toEqual(values.sort());
  expect(all.map(({ name, isType }) => (isType ? `type ${name}` : name)).sort()).toMatchSnapshot();
});

test('every export of ours has a doc comment', () => {
  const ours = entries.flatMap(exportsOf).filter(({ source }) => !source.endsWith('ky.ts'));
  const bare = ours.filter(
    ({ name, source }) =>
      !new RegExp(`\\*/\nexport (async )?\\w+\\*? ${name}\\b`).test(read(source)),
  );
  expect(bare.map(({ name }) => name)).toEqual([]);
});

test('every exported value is in the manual', () => {
  const manual = pages
    .filter((page) => page !== 'docs/api.md')
    .map(read)
    .join();
  const missing = entries
    .flatMap(exportsOf)
    .filter(({ name, isType }) => !isType && !new RegExp(`\\b${name}\\b`).test(manual));
  expect(missing).toEqual([]);
});

test.each(entries)('the list of exports has exactly those of %s', (entry) => {
  const title = dirname(entry).replace('src', 'steadfetch');
  const sections = read('docs/api.md').split(/^## /m);
  const section = sections.find((text) => text.startsWith(`\`${title}\`\n`));
  const values = [...section.matchAll(/\[`(\w+)`\]\(/g)].map(([, name]) => name);
  const types = [...section.matchAll(/\s`([A-Z]\w+)`/g)].map(([, name]) => `type ${name}`);
  const exported = exportsOf(entry).map(({ name, isType }) => (isType ? `type ${name}` : name));
  expect([...values, ...types].sort()).toEqual(exported.sort());
});
