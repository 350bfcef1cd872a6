import { inProcess } from '../support/process.js';
import { seeded } from '../support/random.js';
import { fixed, print, table, target } from '../support/report.js';
import { quantile } from '../support/samples.js';
import { counting, reply } from '../support/servers.js';

const calls = 2000;
const concurrency = 20;
const setups = {
  'no hedging': undefined,
  '`hedge()`': {},
  '`hedge({ after: 50 })`': { after: 50 },
};

async function measure(client, count, options) {
  const random = seeded(1);
  const server = await counting((_, response) => {
    const timer = setTimeout(reply, random() < 0.02 ? 1000 : 20, response);
    response.on('close', () => clearTimeout(timer));
  });
  try {
    const samples = await client.call('latencies', server.url, count, concurrency, options);
    const [p50, p99] = [0.5, 0.99].map((share) => quantile(samples, share));
    return { p50, p99, extra: (server.counts.requests - count) / count };
  } finally {
    await server.close();
  }
}

export default async function hedging() {
  const client = inProcess('hedging.js');
  const rows = [];
  try {
    // Warms the code up.
    await measure(client, 300, {});
    let plain;
    for (const [name, options] of Object.entries(setups)) {
      const { p50, p99, extra } = await measure(client, calls, options);
      const more = `${fixed(extra * 100, 1)}%`;
      rows.push([name, `${fixed(p50)} ms`, `${fixed(p99)} ms`, more]);
      plain ??= p99;
      if (!options) continue;
      target(
        `${name}: p99 at least 5× lower, for at most 10% more requests`,
        `${fixed(plain / p99, 1)}× lower, ${more} more`,
        plain / p99 >= 5 && extra <= 0.1,
      );
    }
  } finally {
    await client.close();
  }
  print('## Hedging');
  print(`${fixed(calls)} calls, ${concurrency} at a time, to a loopback server where a seeded 2% of
    responses take 1 s and the rest 20 ms.`);
  table(['', 'median', 'p99', 'extra requests'], rows);
}
