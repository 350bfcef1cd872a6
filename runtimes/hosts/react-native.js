// An app in an empty realm that has only what Hermes offers. The script that it is given sets up
// React Native's own fetch, URL, FormData and Blob there, and defines `main`.
import { constants, createContext, runInContext } from 'node:vm';
import { nativeModules } from '../support/native-modules.js';

const origin = process.argv[2];
const realm = createContext(constants.DONT_CONTEXTIFY);
Object.assign(realm, {
  console,
  queueMicrotask,
  TextEncoder: class {
    encode = (text) => realm.Uint8Array.from(Buffer.from(text));
  },
  performance: { now: () => performance.now() },
  // A timer is a number there.
  setTimeout: (...args) => Number(setTimeout(...args)),
  clearTimeout,
  setImmediate,
  nativeModules: nativeModules((type, args) => realm.__rctDeviceEventEmitter.emit(type, args)),
  gc: globalThis.gc,
  process: { env: {}, memoryUsage: process.memoryUsage },
});
runInContext(
  `globalThis.global = globalThis;
  delete globalThis.FinalizationRegistry;
  delete Array.prototype.toSorted;`,
  realm,
);
runInContext(await (await fetch(`${origin}/app.js`)).text(), realm, 'app.js');

const uncaught = [];
process.on('unhandledRejection', (reason) => uncaught.push(reason));
await realm.main(origin, uncaught);
