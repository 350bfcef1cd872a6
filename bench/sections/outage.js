import { writeFile } from 'node:fs/promises';
import { plot } from '../support/plot.js';
import { callOnce } from '../support/process.js';
import { fixed, print, table, times } from '../support/report.js';

// `callEvery` is in milliseconds, and the three moments are in seconds.
const world = { clients: 10_000, callEvery: 10_000, capacity: 1500, down: 10, up: 70, end: 140 };
const setups = [
  { id: 'stubborn', label: 'a fixed 1 s delay, 10 retries', color: '#e0533d' },
  { id: 'fixed', label: 'a fixed 1 s delay, 3 retries', color: '#c98500', dashed: true },
  { id: 'defaults', label: 'steadfetch: defaults (3 retries)', color: '#3b82f6' },
  { id: 'guarded', label: 'steadfetch: with budget and breaker', color: '#12a071' },
];

const sum = (log, key) => log.reduce((total, entry) => total + entry[key], 0);
const percentOk = ({ succeeded, failed }) => (100 * succeeded) / (succeeded + failed);

function row({ label, log }) {
  const during = log.slice(world.down, world.up);
  const after = log.slice(world.up);
  const requests = sum(during, 'requests');
  const lastOverload = after.findLastIndex((entry) => entry.requests > world.capacity);
  return [
    label,
    fixed(requests),
    times(requests / (sum(during, 'succeeded') + sum(during, 'failed'))),
    fixed(during.at(-1).requests),
    `${lastOverload + 1} s`,
    fixed(sum(during, 'failed')),
    fixed(sum(after, 'failed')),
  ];
}

export default async function outage() {
  const lines = await Promise.all(
    setups.map(async (setup) => ({
      ...setup,
      log: await callOnce('outage.js', 'simulate', setup.id, world),
    })),
  );
  const title = `The load from ${fixed(world.clients)} clients through an outage and its recovery`;
  const svg = plot({
    title,
    lines,
    band: { from: world.down, to: world.up, label: 'outage' },
    panels: [
      {
        title: 'Requests a second at the server',
        height: 280,
        step: 2000,
        value: ({ requests }) => requests,
        mark: { at: world.capacity, label: `capacity: ${fixed(world.capacity)}` },
      },
      {
        title: 'Calls that succeed, by when they began',
        height: 110,
        step: 50,
        unit: '%',
        value: percentOk,
      },
    ],
  });
  await writeFile(new URL('../../docs/outage.svg', import.meta.url), svg);

  print('## An outage');
  print(`${fixed(world.clients)} clients run the real library on fake time, seeded. Each calls at
    random, every ${world.callEvery / 1000} s on average, and has its own budget and breaker. The
    server answers ${fixed(world.capacity)} requests a second and gives the rest a bare 503, as it
    does all of them for ${world.up - world.down} s.`);
  print(`![${title}](outage.svg)`);
  table(
    [
      '',
      'requests in the outage',
      'for each call',
      'in its last second',
      'overload after it',
      'calls failed in it',
      'calls failed after it',
    ],
    lines.map(row),
  );
}
