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

interface UpstashClient {
  eval(script: string, keys: string[], args: string[]): Promise<unknown>;
  evalsha(sha: string, keys: string[], args: string[]): Promise<unknown>;
  /** Only this tells it from ioredis, whose methods have the same names. */
  createScript: unknown;
}

/** A client or a cluster client of node-redis or ioredis, or Upstash's client. */
export type RedisClient = NodeRedisClient | IoRedisClient | UpstashClient;

/** The code of an error that Redis itself answered with, such as `OOM`. Upstash adds a prefix. */
export const replyCode = (error: unknown): string | undefined =>
  /^(?:Command failed: )?([A-Z]{3,}) /.exec(Object(error).message)?.[1];

/** The hash by which Redis knows a script. A runtime without Web Crypto gives none. */
async function sha1(text: string): Promise<string | undefined> {
  const digest = await globalThis.crypto?.subtle?.digest('SHA-1', new TextEncoder().encode(text));
  if (!digest) return undefined;
  return Array.from(new Uint8Array(digest), (byte) => byte.toString(16).padStart(2, '0')).join('');
}

/** Sends a script or its hash, in the form that the client takes. */
function send(
  client: RedisClient,
  command: 'eval' | 'evalsha',
  code: string,
  keys: string[],
  args: string[],
): Promise<unknown> {
  if ('evalSha' in client) {
    return client[command === 'eval' ? 'eval' : 'evalSha'](code, { keys, arguments: args });
  }
  if ('createScript' in client) return client[command](code, keys, args);
  return client[command](code, keys.length, ...keys, ...args);
}

/** Runs a script by its hash, and sends it whole when Redis does not know it. */
export function scriptRunner(
  client: RedisClient,
  script: string,
): (keys: string[], args: string[]) => Promise<unknown> {
  const expected = 'from node-redis or ioredis';
  // `check` would show the URL, and any password in it.
  if (typeof client === 'string')
    throw new TypeError(`\`client\` must be ${expected}, not its URL`);
  const { evalSha, evalsha } = Object(client);
  check(typeof (evalSha ?? evalsha) === 'function', 'client', client, expected);
  let sha: string | undefined;

  return async (keys, args) => {
    sha ??= await sha1(script);
    try {
      if (sha) return await send(client, 'evalsha', sha, keys, args);
    } catch (error) {
      if (replyCode(error) !== 'NOSCRIPT') throw error;
    }
    return send(client, 'eval', script, keys, args);
  };
}
