import { callOnce, inProcess, withRunners } from '../support/process.js';
import { fixed, print, table, target, times } from '../support/report.js';
import { interleave, median, spread } from '../support/samples.js';

const counts = [10_000, 100_000];
const rounds = 5;
const rate = { limit: 1000, window: 5 };
const timeLimit = 10_000;
const keyings = ['no key', 'one key', '100 keys', 'a key each'];
const open = () => inProcess('queues.js');

/** The samples at each count. The first round is dropped, or a cold start would flatter the ratio. */
const sample = (measure) =>
  withRunners(counts, open, async (runners) => {
    // As much work as the large count gets.
    for (let i = 0; i < 5; i++) await measure(runners[counts[0]], counts[0]);
    const samples = await interleave(counts, rounds + 1, (count) => measure(runners[count], count));
    return counts.map((count) => samples[count].slice(1));
  });

function timeCells(samples) {
  const growth = median(samples[1]) / median(samples[0]);
  return { growth, cells: [...samples.map((one) => spread(one, 1)), times(growth)] };
}

async function limiterTime(name) {
  const samples = await sample(async (runner, count) => {
    const { done, each } = await runner.call('drain', name, count, rate, timeLimit);
    if (done < count) throw new Error(`${name} let only ${done} of ${count} through`);
    return each;
  });
  return timeCells(samples);
}

/** One bounded try at each count, for a limiter that is too slow for rounds. */
async function slowLimiterTime(name) {
  const cells = counts.map(async (count) => {
    const { done, each } = await callOnce('queues.js', 'drain', name, count, rate, timeLimit);
    return done < count ? `stopped at ${timeLimit / 1000} s, ${fixed(done)} done` : fixed(each, 1);
  });
  return { cells: [...(await Promise.all(cells)), ''] };
}

/** `queues:jobs` leaves the limiters out. */
export default async function queues(part) {
  const timers = {
    slidingWindow: limiterTime,
    'p-throttle': limiterTime,
    bottleneck: slowLimiterTime,
  };
  const within = (what, growth) =>
    target(`${what} at 100,000 within 2× that at 10,000`, times(growth), growth <= 2);
  const timeRows = [];
  const memoryRows = [];
  for (const [name, timer] of Object.entries(part === 'jobs' ? {} : timers)) {
    const time = await timer(name);
    const bytes = await Promise.all(counts.map((n) => callOnce('queues.js', 'weigh', name, n)));
    timeRows.push([name, ...time.cells]);
    memoryRows.push([name, ...bytes.map((n) => fixed(n)), times(bytes[1] / bytes[0])]);
    if (name !== 'slidingWindow') continue;
    within('`slidingWindow`: time for each waiter', time.growth);
    within('`slidingWindow`: memory for each waiter', bytes[1] / bytes[0]);
  }
  for (const keying of keyings) {
    const time = timeCells(await sample((runner, count) => runner.call('runJobs', keying, count)));
    const bytes = await Promise.all(
      counts.map((n) => callOnce('queues.js', 'weighJobs', keying, n)),
    );
    const name = `retryQueue, ${keying}`;
    timeRows.push([name, ...time.cells]);
    memoryRows.push([name, ...bytes.map((n) => fixed(n)), times(bytes[1] / bytes[0])]);
    within(`\`retryQueue\`, ${keying}: time for each job`, time.growth);
    within(`\`retryQueue\`, ${keying}: memory for each job`, bytes[1] / bytes[0]);
  }

  const head = [...counts.map((count) => `${fixed(count)} queued`), 'growth'];
  print('## Long queues');
  print(`Calls are queued at once and let through at ${fixed(rate.limit)} every ${rate.window} ms.
    Each job of the retry queue fails once and then succeeds. Times are the processor's, garbage
    collection included: the median of ${rounds} rounds, with the middle half in brackets. Bottleneck
    gets one round. Memory is the heap after a collection, with every call waiting; bottleneck is
    still admitting them then.`);
  table(['microseconds for each', ...head], timeRows);
  table(['bytes for each waiter', ...head], memoryRows);
}
