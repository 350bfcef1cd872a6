import { createHash } from 'node:crypto';
import { createClient, resumeDownloads } from '../../dist/index.js';

/** What is still in use after a collection. The second one frees the buffers that the first found. */
function liveBytes() {
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** Streams a download into a hash, and notes the memory in use after each tenth of it. */
export async function download(url, size) {
  const hash = createHash('sha1');
  const memory = [];
  let received = 0;
  const api = createClient({ use: [resumeDownloads()], bodyTimeout: 20_000 });
  const onDownloadProgress = ({ transferredBytes }) => {
    received = transferredBytes;
  };
  for await (const chunk of (await api.get(url, { onDownloadProgress })).body) {
    hash.update(chunk);
    if (received >= (size * (memory.length + 1)) / 10) memory.push(liveBytes());
  }
  return { digest: hash.digest('hex'), memory, peak: process.resourceUsage().maxRSS * 1024 };
}
