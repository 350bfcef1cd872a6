import { fileURLToPath } from 'node:url';
import { bundle } from '../size.js';
import { fixed, print, table, target } from '../support/report.js';

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const sizeOf = async (names, from) => (await bundle(names, from, path('..'))).bytes;

export default async function sizes() {
  const ky = await sizeOf('default as ky', 'ky');
  const budgets = [
    ['retry', 2773],
    ['createFetch', 7670],
    ['createFetch, slidingWindow', 10_576],
    ['createClient', ky + 8830],
    ['createClient, retry, slidingWindow, circuitBreaker'],
  ];
  const rows = [];
  for (const [names, budget] of budgets) {
    const bytes = await sizeOf(names, path('../../dist/index.js'));
    rows.push([`\`${names}\``, fixed(bytes), budget ? fixed(budget) : '']);
    if (!budget) continue;
    target(`\`${names}\` within ${fixed(budget)} B`, `${fixed(bytes)} B`, bytes <= budget);
  }
  const glue = 'ky, pRetry, Bottleneck, circuitBreaker, ConsecutiveBreaker, handleAll';
  const peers = {
    'p-retry': await sizeOf('default as pRetry', 'p-retry'),
    ky,
    ofetch: await sizeOf('ofetch', 'ofetch'),
    "ky and bottleneck's light build": await sizeOf('ky, Bottleneck', path('../subjects/glue.js')),
    "ky, p-retry, bottleneck's light build and cockatiel's breaker": await sizeOf(
      glue,
      path('../subjects/glue.js'),
    ),
  };
  for (const [name, bytes] of Object.entries(peers)) rows.push([name, fixed(bytes), '']);

  print('## Size');
  print(`What an app ships for these imports: bundled and minified by esbuild, then gzipped.
    \`createClient\` includes ky, and its target is ky's size plus 8,830 bytes.`);
  table(['imports', 'bytes', 'target'], rows);
}
