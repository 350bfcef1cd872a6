import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { createClient } from '../../dist/index.js';
import { faultServer, faults, value } from '../../test/support/faults.js';
import { peers } from './peers.js';

const settings = { retries: 3, timeout: 500, mostDelay: 30_000 };
const patience = 6000;
const clients = {
  steadfetch: (url, init, { retries, timeout }) =>
    createClient({ retry: retries, timeout })(url, init).json(),
  ...peers,
};

/** What was wrong with the result, if anything. Errors may have any name. */
function complaint(fault, { hung, failed, result, took }, log) {
  if (hung) return 'hangs';
  if (failed && !fault.error) return 'fails';
  if (!failed && fault.error) return 'repeats it';
  if (!failed && !isDeepStrictEqual(result, value)) return 'wrong value';
  if (log.length !== fault.requests) return `sends ${log.length}`;
  if (log.some(({ body }) => body !== (fault.options?.body ?? ''))) return 'wrong body';
  const timing = (verb, time, [least, most]) =>
    time < least ? `${verb} early` : time >= most ? `${verb} late` : undefined;
  if (fault.gap) return timing('retries', log[1].at - log[0].at, fault.gap);
  if (fault.took) return timing('ends', took, fault.took);
}

async function meet(server, fault, client) {
  const { url, log } = server.play(fault);
  const init = { ...fault.options };
  const start = performance.now();
  if (fault.abortAfter) {
    const controller = new AbortController();
    init.signal = controller.signal;
    setTimeout(() => controller.abort(), fault.abortAfter);
  }
  const outcome = await Promise.race([
    client(url, init, settings).then(
      (result) => ({ result }),
      () => ({ failed: true }),
    ),
    sleep(patience, { hung: true }),
  ]);
  return complaint(fault, { ...outcome, took: performance.now() - start }, log);
}

/** For each library, its complaint for each fault. */
export async function meetAll() {
  const server = await faultServer();
  const results = {};
  for (const [name, client] of Object.entries(clients)) {
    // Loading code on first use would eat into the short timeout.
    await client(server.url, {}, { ...settings, timeout: 10_000 }).catch(() => {});
    results[name] = Promise.all(faults.map((fault) => meet(server, fault, client)));
    await sleep(250);
  }
  for (const name in results) results[name] = await results[name];
  return results;
}
