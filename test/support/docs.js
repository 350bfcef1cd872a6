import { readdirSync, readFileSync } from 'node:fs';

export const pages = [
  'README.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

export const read = (path) => readFileSync(path, 'utf8');

/** A page's JavaScript and TypeScript examples, in order. */
export const examplesOf = (page) =>
  [...read(page).matchAll(/^```(tsx?|js)\n(.*?)^```/gms)].map(([, extension, code]) => ({
    extension,
    code,
  }));
