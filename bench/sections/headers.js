import { adaptiveLimit, createFetch, waitHint } from '../../dist/index.js';
import { print, table, target, times } from '../support/report.js';
import { interleave, pairedRatio, spread } from '../support/samples.js';

const [short, long] = [1024, 8192];
const rounds = 21;

/** Each header is its piece, repeated to the length. */
const shapes = {
  'many dates': { 'retry-after': 'Sun, 06 Nov 1994 08:49:37 GMT,' },
  'many day names': { 'retry-after': 'Sun' },
  'many digits': { 'retry-after': '1', 'x-ratelimit-reset': '1' },
  'a long duration': { 'x-ratelimit-reset': '1m' },
  'unclosed quotes': { ratelimit: '\\"' },
  'many parameters': { ratelimit: 'a;' },
  'many quotas and policies': { ratelimit: 'a;r=9,', 'ratelimit-policy': 'b,' },
};

/** Microseconds for each KiB, read by `waitHint` and then by a fresh `adaptiveLimit`. */
async function measure(shape, length) {
  const headers = new Headers(
    Object.entries(shape).map(([name, piece]) => [name, ''.padEnd(length, piece)]),
  );
  const fetch = async () => new Response(null, { headers });
  const calls = (4 * long) / length;
  const start = performance.now();
  for (let i = 0; i < calls; i++) {
    waitHint({ headers, status: 429 });
    await createFetch({ fetch, rateLimit: adaptiveLimit() })('http://127.0.0.1/');
  }
  return ((performance.now() - start) * 1000) / ((calls * length) / 1024);
}

export default async function headers() {
  const rows = [];
  let worst = 0;
  for (const [name, shape] of Object.entries(shapes)) {
    const run = () => interleave([short, long], rounds, (length) => measure(shape, length));
    await run();
    const samples = await run();
    const growth = pairedRatio(samples[long], samples[short]);
    worst = Math.max(worst, growth);
    rows.push([name, spread(samples[short]), spread(samples[long]), times(growth)]);
  }
  target(
    'header parsing: time for each KiB at 8 KiB within 2× that at 1',
    times(worst),
    worst <= 2,
  );
  print('## Long headers');
  print(`A call through \`waitHint\` and \`adaptiveLimit\`, with header values that are made to be
    slow. The median of ${rounds} rounds after as many to warm up, with the middle half in brackets.
    Growth compares round by round, and is 1 or less where parsing is linear.`);
  table(['microseconds for each KiB', '1 KiB', '8 KiB', 'growth'], rows);
}
