// Plays many schedules against dist/, split over the cores. A count of 1 tells that seed's story.
//   npm run build && node test/simulation/run.js [count] [first seed] [processes]
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import * as library from '../../dist/index.js';
import { simulate } from './simulate.js';

const mostShown = 20;
// Nearly all that a schedule allocates dies young, and every core has a process already.
const execArgv = ['--min-semi-space-size=64', '--max-semi-space-size=64', '--single-threaded-gc'];
const numbers = process.argv.slice(2).map(Number);
const [count = 1_000_000, firstSeed = 1, processes = availableParallelism()] = numbers;
if (!numbers.every(Number.isSafeInteger) || count < 1 || processes < 1) {
  console.error('Usage: run.js [count] [first seed] [processes], all whole numbers');
  process.exit(2);
}

function tell({ schedule: { calls: _, ...schedule }, calls, server }) {
  console.log(JSON.stringify(schedule));
  for (const { response, error, signal: _, mayBe: __, ...call } of calls) {
    console.log(
      'call',
      JSON.stringify({ ...call, status: response?.status, error: error && `${error}` }),
    );
  }
  for (const exchange of server.exchanges) console.log('request', JSON.stringify(exchange));
}

// The heap grows with each schedule, so a process plays only so many.
const batchSize = Math.min(25_000, Math.ceil(count / processes));

async function runHere() {
  const totals = { schedules: 0, calls: 0, requests: 0, failed: 0 };
  // Stack traces are a large part of the cost.
  if (count > 1) Error.stackTraceLimit = 0;
  for await (const { world, findings } of simulate(library, firstSeed, count)) {
    if (count === 1) tell(world);
    totals.schedules++;
    totals.calls += world.calls.length;
    totals.requests += world.server.exchanges.length;
    if (!findings.length || ++totals.failed > mostShown) continue;
    for (const { seed, check, finding } of findings)
      console.log(`seed ${seed}, ${check}: ${finding}`);
  }
  return totals;
}

async function runBatch(from) {
  const size = Math.min(batchSize, count - from);
  const child = fork(import.meta.filename, [size, firstSeed + from, 1], { execArgv });
  let totals;
  child.on('message', (message) => {
    totals = message;
  });
  await once(child, 'close');
  if (!totals) throw new Error(`The process for the seeds from ${firstSeed + from} crashed`);
  return totals;
}

async function runInBatches() {
  const parts = [];
  let handedOut = 0;
  async function work() {
    while (handedOut < count) {
      handedOut += batchSize;
      parts.push(await runBatch(handedOut - batchSize));
    }
  }
  await Promise.all(Array.from({ length: processes }, work));
  return parts;
}

if (process.send) process.send(await runHere(), () => process.disconnect());
else {
  const start = performance.now();
  const parts = count > 1 ? await runInBatches() : [await runHere()];
  const sum = (name) => parts.reduce((total, part) => total + part[name], 0);
  const seconds = ((performance.now() - start) / 1000).toFixed(1);
  console.log(
    `${sum('schedules')} schedules, ${sum('calls')} calls and ${sum('requests')} requests in ${seconds} s; ${sum('failed')} failed`,
  );
  process.exitCode = sum('failed') ? 1 : 0;
}
