import { createHash } from 'node:crypto';
import { pipeline } from 'node:stream/promises';
import { fileOf } from '../../test/support/downloads.js';
import { listen } from '../../test/support/server.js';
import { callOnce } from '../support/process.js';
import { fixed, print, table, target } from '../support/report.js';

const cuts = 10;
// The file repeats this block. Its length is a prime, so a wrong join changes the hash.
const block = fileOf(65_521);
const megabytes = (bytes) => `${fixed(bytes / 1e6, 1)} MB`;

function* bytesBetween(start, end) {
  for (let offset = start; offset < end; ) {
    const from = offset % block.length;
    const part = block.subarray(from, from + end - offset);
    offset += part.length;
    yield part;
  }
}

/** Serves `size` bytes, and resets the connection once at each of `cuts` even steps. */
async function cuttingServer(size) {
  const counts = { requests: 0, sent: 0 };
  const server = await listen(async (request, response) => {
    const start = Number(/\d+/.exec(request.headers.range));
    const end = Math.min(size, Math.ceil((size * ++counts.requests) / (cuts + 1)));
    const range = start && { 'content-range': `bytes ${start}-${size - 1}/${size}` };
    response.writeHead(start ? 206 : 200, {
      etag: '"1"',
      'content-length': size - start,
      ...range,
    });
    counts.sent += end - start;
    await pipeline(bytesBetween(start, end), response, { end: end === size });
    if (end < size) request.socket.resetAndDestroy();
  });
  return { ...server, counts };
}

/** `download:100` runs it with 100 MB. */
export default async function cutDownload(part = '1000') {
  const size = Number(part) * 1e6;
  const server = await cuttingServer(size);
  const run = callOnce('download.js', 'download', server.url, size);
  const { digest, memory, peak } = await run.finally(server.close);
  const hash = createHash('sha1');
  for (const bytes of bytesBetween(0, size)) hash.update(bytes);
  if (digest !== hash.digest('hex')) throw new Error('The download has the wrong bytes');

  const { requests, sent } = server.counts;
  const ratio = `${fixed(sent / size, 3)}×`;
  const growth = Math.max(...memory) - memory[0];
  print('## A download that is cut');
  print(`The client streams ${megabytes(size)} through \`resumeDownloads()\` with progress, and the
    bytes are checked by their hash. The server resets the connection ${cuts} times, which loses what
    was in flight. Live memory is the heap and the buffers after a collection, taken at each tenth.`);
  table(
    ['requests', 'bytes sent', 'live memory, first tenth', 'live memory, most', 'peak resident'],
    [[requests, ratio, ...[memory[0], Math.max(...memory), peak].map(megabytes)]],
  );
  const name = `a ${fixed(size / 1e6)} MB download with ${cuts} cuts`;
  target(`${name} fetches under 1.05× its bytes`, ratio, sent / size < 1.05);
  target(`${name} grows live memory by under 10 MB`, megabytes(growth), growth < 10e6);
}
