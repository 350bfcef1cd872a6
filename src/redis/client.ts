import { check } from '../options/check.js';

interface ScriptInput {
  keys: string[];
  arguments: string[];
}

interface NodeRedisClient {
  eval(script: string, input: ScriptInput): Promise<unknown>;
  evalSha(sha: string, input: ScriptInput): Promise<unknown>;
}

interface IoRedisClient {
  eval(script: string, keyCount: number, ...keysAndArguments: string[]): Promise<unknown>;
  evalsha(sha: string, keyCount: number, ...keysAndArguments: string[]): Promise<unknown>;
}

/** A client or a cluster client of node-redis or ioredis. */
export type RedisClient = NodeRedisClient | IoRedisClient;

/** The code of an error that Redis itself answered with, such as `OOM`. */
export const replyCode = (error: unknown): string | undefined =>
  /^[A-Z]{3,}(?= )/.exec(Object(error).message)?.[0];

async function sha1(text: string): Promise<string> {
  const digest = await crypto.subtle.digest('SHA-1', new TextEncoder().encode(text));
  return Array.from(new Uint8Array(digest), (byte) => byte.toString(16).padStart(2, '0')).join('');
}

/** Runs a script by its hash, and sends it whole when Redis does not know it. */
export function scriptRunner(
  client: RedisClient,
  script: string,
): (keys: string[], args: string[]) => Promise<unknown> {
  if (typeof client === 'string') {
    // `check` would show the URL, and any password in it.
    throw new TypeError('`client` must be from node-redis or ioredis, not its URL');
  }
  const { evalSha, evalsha } = Object(client);
  check(typeof (evalSha ?? evalsha) === 'function', 'client', client, 'from node-redis or ioredis');
  let hashing: Promise<string> | undefined;

  return async (keys, args) => {
    hashing ??= sha1(script);
    const sha = await hashing;
    try {
      return await ('evalSha' in client
        ? client.evalSha(sha, { keys, arguments: args })
        : client.evalsha(sha, keys.length, ...keys, ...args));
    } catch (error) {
      if (replyCode(error) !== 'NOSCRIPT') throw error;
      return 'evalSha' in client
        ? client.eval(script, { keys, arguments: args })
        : client.eval(script, keys.length, ...keys, ...args);
    }
  };
}
