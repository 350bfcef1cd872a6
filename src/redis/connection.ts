import { RateLimitError } from '../limit/errors.js';
import { notify } from '../retry/events.js';
import { now } from '../time/clock.js';
import { unlessSilent } from '../time/silence.js';
import { type RedisClient, replyCode, scriptRunner } from './client.js';
import { bucketKeys } from './keys.js';
import { Outage } from './outage.js';
import { type Step, script } from './script.js';

/** Applies steps to a bucket and gives the script's result for each, or fails within `timeout`. */
export function connection(
  client: RedisClient,
  name: string,
  timeout: number,
  onError: ((error: Error) => unknown) | undefined,
): (key: string, steps: Step[]) => Promise<number[]> {
  const runScript = scriptRunner(client, script);
  const outage = new Outage(() => run('', 0, []));
  /** Redis's clock less ours, never overstated. Until it is known, every deadline has passed. */
  let offset = -Infinity;
  let failing = false;

  async function run(key: string, deadline: number, steps: Step[]): Promise<number[]> {
    const args = [String(Math.max(0, Math.floor(deadline * 1000))), JSON.stringify(steps)];
    const reply = await runScript(bucketKeys(name, key), args);
    const [clock = 0, ...results] = (reply as unknown[]).map(Number);
    offset = clock / 1000 - now();
    return results;
  }

  // A command that we gave up on may still reach Redis, from an offline queue or a socket's buffer.
  // Its deadline makes it void. If we are still waiting when that happens, we misjudged the clock.
  async function deliver(key: string, steps: Step[], abandoned: () => boolean) {
    const giveUpAt = now() + timeout;
    while (!abandoned()) {
      // Still waiting past that time means that this process was blocked.
      const deadline = giveUpAt > now() ? giveUpAt : now() + timeout;
      const results = await run(key, deadline + offset, steps);
      if (results.length) return results;
    }
    return undefined;
  }

  function failure(what: string, cause?: unknown): Error {
    const message = `Redis ${what}, so the rate limit "${name}" cannot be checked`;
    return Object.assign(new RateLimitError(message), { cause });
  }

  return async (key, steps) => {
    const known = outage.check();
    if (known) throw known;
    let error: Error;
    let code: string | undefined;
    try {
      const results = await unlessSilent(timeout, 4, (abandoned) => deliver(key, steps, abandoned));
      if (results) {
        outage.end();
        failing = false;
        return results;
      }
      error = failure(`did not answer within ${timeout} ms`);
    } catch (cause) {
      // The client's own message may hold a key or an address, so it stays in the cause.
      code = replyCode(cause);
      error = failure(code ? `answered with ${code}` : 'is out of reach', cause);
    }
    // An answer from Redis comes promptly, and may concern this key alone.
    if (!code) outage.begin(error);
    if (onError && !failing) notify(onError, error);
    failing = true;
    throw error;
  };
}
