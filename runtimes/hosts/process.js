// The suite in a process of Node, Bun or Deno. It must then exit by itself.
import process from 'node:process';
import { runSuite } from '../suite/index.js';

const uncaught = [];
process.on('unhandledRejection', (reason) => uncaught.push(reason));
await runSuite(process.argv[2], uncaught);
