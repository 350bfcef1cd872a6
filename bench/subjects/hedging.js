import { createFetch, hedge } from '../../dist/index.js';

/** The milliseconds that each of `count` calls took. `options` is hedge's, or unset for none. */
export async function latencies(url, count, concurrency, options) {
  const send = createFetch({ use: options ? [hedge(options)] : [] });
  const samples = [];
  let started = 0;
  async function loop() {
    while (started++ < count) {
      const start = performance.now();
      await (await send(url)).json();
      samples.push(performance.now() - start);
    }
  }
  await Promise.all(Array.from({ length: concurrency }, loop));
  return samples;
}
