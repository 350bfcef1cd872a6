import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { eventually } from 'steadfetch/testing';
import { afterAll, beforeAll, describe, test } from 'vitest';
import { findRedis } from '../../.ci/tools.js';
import { connect } from './redis-clients.js';

const binary = findRedis();

/** A suite that needs `redis-server`. Without one it is skipped, or fails in CI. */
export function describeRedis(name, body) {
  if (binary) return describe(name, () => body());
  const message = 'redis-server was not found. Install it, or set REDIS_SERVER_PATH to its path.';
  return test(name, ({ skip }) => {
    if (process.env.CI) throw new Error(message);
    console.warn(`Skipping "${name}": ${message}`);
    skip(message);
  });
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

function launch(settings) {
  const args = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, String(value)]);
  const child = spawn(binary, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  let output = '';
  return new Promise((resolve, reject) => {
    child.stdout.on('data', (chunk) => {
      output += chunk;
      if (/ready to accept connections/i.test(output)) resolve(child);
    });
    child.on('error', reject);
    child.on('exit', () => reject(new Error(`redis-server did not start:\n${output}`)));
  });
}

/** A real Redis on a free loopback port. `admin` is an ioredis client, for looking inside. */
export async function startRedis({ cluster = false, durable = false } = {}) {
  const dir = await mkdtemp(join(tmpdir(), 'steadfetch-redis-'));
  const port = await freePort();
  const settings = { port, dir, bind: '127.0.0.1', save: '' };
  // Only the process is ever killed, so the file needs no sync.
  if (durable) Object.assign(settings, { appendonly: 'yes', appendfsync: 'no' });
  if (cluster) {
    settings['cluster-enabled'] = 'yes';
    settings['cluster-port'] = await freePort();
    settings['cluster-announce-ip'] = '127.0.0.1';
  }
  let child = await launch(settings);
  const { client: admin, close } = await connect('ioredis', port);
  if (cluster) {
    await admin.cluster('ADDSLOTSRANGE', 0, 16383);
    await soon(async () => {
      if (!/cluster_state:ok/.test(await admin.cluster('INFO'))) throw new Error('No cluster yet');
    });
  }

  async function kill() {
    if (child.exitCode === null && child.kill('SIGKILL')) await once(child, 'exit');
  }

  return {
    port,
    admin,
    kill,
    async restart() {
      await kill();
      child = await launch(settings);
    },
    /** Its sockets stay open, and nothing answers. */
    freeze: () => child.kill('SIGSTOP'),
    thaw: () => child.kill('SIGCONT'),
    async close() {
      close();
      await kill();
      await rm(dir, { recursive: true, force: true });
    },
  };
}

/** One Redis for the suite, and a client if its kind is given. The fields are set before the tests. */
export function useRedis(kind, options) {
  const redis = {};
  let connection;
  beforeAll(async () => {
    Object.assign(redis, await startRedis(options));
    connection = kind && (await connect(kind, redis.port));
    redis.client = connection?.client;
  });
  afterAll(async () => {
    connection?.close();
    await redis.close?.();
  });
  return redis;
}

/** Reruns a block until it passes, with time to spare for a busy machine. */
export const soon = (block) => eventually(block, { giveUpAfter: 20_000 });

export const freshName = () => crypto.randomUUID();

/** How often Redis has run each command, those within scripts included. */
export async function commandCounts(admin) {
  const lines = (await admin.info('commandstats')).matchAll(/cmdstat_(\S+):calls=(\d+)/g);
  return Object.fromEntries([...lines].map(([, name, calls]) => [name, Number(calls)]));
}
