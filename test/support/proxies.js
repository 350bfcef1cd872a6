import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { findNginx } from '../../.ci/tools.js';
import { listen } from './server.js';

export const findHaproxy = () =>
  [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin']
    .map((folder) => join(folder, 'haproxy'))
    .find(existsSync);

const isListening = (port) =>
  new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => resolve(!!socket.destroy()));
    socket.on('error', () => resolve(false));
  });

/** Runs a server on a free loopback port. `configure` writes its files and gives its arguments. */
async function start(program, configure) {
  const free = await listen();
  await free.close();
  const { port } = new URL(free.url);
  const folder = mkdtempSync(join(tmpdir(), 'steadfetch-proxy-'));
  const write = (name, text) => {
    writeFileSync(join(folder, name), text);
    return join(folder, name);
  };
  const child = spawn(program, configure({ port, folder, write }), {
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  const exited = once(child, 'exit');
  while (!(await isListening(port))) {
    if (child.exitCode !== null) throw new Error(`${program} ended with code ${child.exitCode}`);
    await sleep(20);
  }
  return {
    url: `${free.url}/ok`,
    async close() {
      child.kill('SIGKILL');
      await exited;
      rmSync(folder, { recursive: true });
    },
  };
}

/** A real nginx with these directives. Its zones are `rate`, at 20 a second, and `open`. */
export const startNginx = (directives) =>
  start(findNginx(), ({ port, folder, write }) => {
    write('ok', '{}');
    const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];
    const config = `daemon off; master_process off; pid ${folder}/pid; error_log stderr crit;
      events {}
      http {
        access_log off;
        ${temporary.map((name) => `${name}_temp_path ${folder}/${name};`).join(' ')}
        limit_req_zone $binary_remote_addr zone=rate:64k rate=20r/s;
        limit_conn_zone $binary_remote_addr zone=open:64k;
        server { listen 127.0.0.1:${port}; root ${folder}; location = /ok { ${directives} } }
      }`;
    return ['-p', folder, '-e', 'stderr', '-c', write('nginx.conf', config)];
  });

/** A real HAProxy that answers 429 above `limit` requests in `window` milliseconds. */
export const startHaproxy = (limit, window) =>
  start(findHaproxy(), ({ port, write }) => {
    const config = `global
        maxconn 400
        nbthread 1
      frontend limited
        mode http
        timeout client 2m
        bind 127.0.0.1:${port}
        stick-table type ip size 10 expire 5m store http_req_rate(${window}ms)
        http-request track-sc0 src
        http-request return status 429 if { sc_http_req_rate(0) gt ${limit} }
        http-request return status 200 content-type application/json string {}\n`;
    return ['-db', '-f', write('haproxy.cfg', config)];
  });
