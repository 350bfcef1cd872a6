import { inProcess, withRunners } from '../support/process.js';
import { print, table, target, times } from '../support/report.js';
import { interleave, median, spread } from '../support/samples.js';

const rounds = 61;
const turn = 150;
const warmUps = 25;
const concurrency = 16;
const names = [
  'bare fetch',
  'bare fetch with a signal',
  'createFetch',
  'ofetch',
  'fetch-extras',
  'cockatiel',
];

export default async function throughput() {
  const open = () => inProcess('throughput.js');
  const samples = await withRunners(['server', ...names], open, async (runners) => {
    const url = await runners.server.call('serve');
    const measure = (name) => runners[name].call('measure', name, url, concurrency, turn);
    await interleave(names, warmUps, measure);
    return interleave(names, rounds, measure);
  });
  const shares = (name) => samples[name].map((rate, i) => rate / samples['bare fetch'][i]);

  print('## Requests a second');
  print(`To a loopback server in another process, ${concurrency} at a time, each body read as JSON.
    The libraries have 3 retries and a timeout on. The median of ${rounds} rounds of ${turn} ms,
    with the middle half in brackets; the last column compares round by round.`);
  table(
    ['', 'requests a second', 'share of bare fetch'],
    names.map((name) => [name, spread(samples[name]), spread(shares(name), 2)]),
  );
  const ours = median(shares('createFetch'));
  target('`createFetch` at least 0.95× the requests of bare fetch', times(ours), ours >= 0.95);
}
