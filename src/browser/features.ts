/** Throws an error that says what this runtime lacks, if it lacks anything. */
export function requireFeatures(owner: string): void {
  if (!globalThis.indexedDB) {
    throw new Error(`${owner} needs IndexedDB, so this runtime cannot run it; use it in a browser`);
  }
  if (globalThis.navigator?.locks) return;
  // React Native can have a polyfill of IndexedDB, but HTTPS would not give it locks.
  const advice = 'isSecureContext' in globalThis ? 'use HTTPS or localhost' : 'use it in a browser';
  throw new Error(`${owner} needs Web Locks, so this runtime cannot run it; ${advice}`);
}
