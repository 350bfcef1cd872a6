import { setTimeout as sleep } from 'node:timers/promises';
import { inProcess, withRunners } from '../support/process.js';
import { fixed, print, seconds, table, target, times } from '../support/report.js';
import { median } from '../support/samples.js';
import { counting, expressServer, reply, strictServer } from '../support/servers.js';

const limit = 20;
const best = 5000;
const rounds = 3;
const retriers = ['ky', 'ofetch', 'axios-retry'];
const limited = [
  'fetch-extras with its limiter',
  'fetch-extras, window padded by 100 ms',
  'ky with p-throttle, strict',
  'ky with bottleneck',
];

/** Gives `use` a function that runs one burst for each name, each against its own new server. */
function withBursts(names, use) {
  const open = () => inProcess('quotas.js');
  return withRunners(names, open, async (runners) => {
    const easy = await counting((_, response) => reply(response));
    try {
      for (const name of names) await runners[name].call('burst', name, easy.url, 5, limit);
    } finally {
      await easy.close();
    }
    const burst = async (count, serve, name, index) => {
      // They mostly wait, so they can share the machine if their bursts do not coincide.
      await sleep((index * 1000) / names.length);
      const server = await serve();
      try {
        const result = await runners[name].call('burst', name, server.url, count, limit);
        return { name, ...result, ...server.counts };
      } finally {
        await server.close();
      }
    };
    return use((count, serve) => Promise.all(names.map((...at) => burst(count, serve, ...at))));
  });
}

const head = ['completed', '429s', 'time'];
const row = ({ name, completed, refused, took }) => [
  name,
  completed,
  fixed(refused),
  seconds(took),
];
const summary = ({ completed, refused, took }) =>
  `${completed} completed, ${refused} refused, ${times(took / best)}`;

async function known(bursts) {
  const runs = [];
  for (let seed = 1; seed <= rounds; seed++) {
    runs.push(await bursts(120, () => strictServer(limit, 60, seed)));
  }
  const all = (index, key) => runs.map((run) => run[index][key]);
  const range = (values, show) =>
    `${show(median(values))} (${show(Math.min(...values))}–${show(Math.max(...values))})`;
  print(`**A known quota.** 120 calls at once to a server that allows ${limit} in any second, behind
    0–60 ms of random delay. The best possible time is 5 s. The median of ${rounds} rounds, with the
    range in brackets.`);
  table(
    ['', 'completed', '429s', 'seconds'],
    runs[0].map(({ name }, i) => [
      name,
      median(all(i, 'completed')),
      range(all(i, 'refused'), fixed),
      range(all(i, 'took'), (ms) => fixed(ms / 1000, 2)),
    ]),
  );
  const completed = Math.min(...all(0, 'completed'));
  const refused = Math.max(...all(0, 'refused'));
  const took = median(all(0, 'took'));
  target(
    '`slidingWindow`: 120 calls, no 429, within 1.12× the best time',
    summary({ completed, refused, took }),
    completed === 120 && !refused && took <= 1.12 * best,
  );
}

async function advertised(bursts) {
  const rows = [];
  for (const mode of ['legacy', 'draft-6', 'draft-7', 'draft-8']) {
    const results = await bursts(120, () => expressServer(limit, mode));
    rows.push(...results.map((result, i) => [i ? '' : mode, ...row(result)]));
    const [ours] = results;
    // The legacy reset is a whole epoch second, too coarse to promise a time.
    const isTimed = mode !== 'legacy';
    target(
      `\`adaptiveLimit\`, ${mode} headers: 120 calls, no 429${isTimed ? ', within 1.25×' : ''}`,
      summary(ours),
      ours.completed === 120 && !ours.refused && (!isTimed || ours.took <= 1.25 * best),
    );
  }
  print(`**An unknown quota, with headers.** 120 calls at once to express-rate-limit at ${limit} a
    second. One round for each kind of header.`);
  table(['headers', '', ...head], rows);
}

async function bare(bursts) {
  const results = await bursts(400, () => strictServer(limit));
  print(`**An unknown quota, with bare 429s.** 400 calls at once to a server that allows ${limit} in
    any second and says nothing more. One round, stopped at 45 s.`);
  table(['', ...head], results.map(row));
  const [{ completed, took }] = results;
  const share = completed / (took / 1000) / limit;
  target(
    '`adaptiveLimit`, bare 429s: 400 calls, at 70% or more of the allowed rate',
    `${completed} completed, at ${fixed(share * 100)}%`,
    completed === 400 && share >= 0.7,
  );
}

export default async function quotas() {
  print('## Quotas');
  print(`steadfetch has its default 3 retries. So that they can finish, the peers have 20, at most
    2 s apart, and wait as \`Retry-After\` asks. Each has a process and a server of its own.`);
  await withBursts(['slidingWindow', ...limited, ...retriers], known);
  const unaware = ['adaptiveLimit', 'ky with its defaults', ...retriers, 'fetch-extras'];
  await withBursts(unaware, async (bursts) => {
    await advertised(bursts);
    await bare(bursts);
  });
}
