import { faults } from '../../test/support/faults.js';
import { callOnce } from '../support/process.js';
import { print, table, target } from '../support/report.js';

export default async function socketFaults() {
  const results = await callOnce('faults.js', 'meetAll');
  const names = Object.keys(results);
  const right = (name) => results[name].filter((complaint) => !complaint).length;
  const score = (name) => `${right(name)} of ${faults.length}`;

  print('## Faults on real sockets');
  print(`Each library reads JSON with 3 retries and a 500 ms timeout. Right means the right outcome,
    number of requests and timing. steadfetch is otherwise on its defaults. The peers get every
    option that helps, and hand-written rules for what to retry (\`bench/subjects/peers.js\`). The
    faults are those of steadfetch's own tests, so they favour it.`);
  table(
    ['fault', ...names],
    [
      ...faults.map((fault, i) => [fault.name, ...names.map((name) => results[name][i] ?? '✓')]),
      ['**right**', ...names.map((name) => `**${score(name)}**`)],
    ],
  );
  target('every socket fault handled', score('steadfetch'), right('steadfetch') === faults.length);
}
