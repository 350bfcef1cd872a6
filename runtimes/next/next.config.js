import { fileURLToPath } from 'node:url';

export default {
  // ky lies in the checkout's own node_modules.
  turbopack: { root: fileURLToPath(new URL('../..', import.meta.url)) },
  experimental: { cpus: 1 },
};
