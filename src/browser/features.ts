/** Throws an error that says what this runtime lacks, if it lacks anything. */
export function requireFeatures(owner: string): void {
  if (!globalThis.indexedDB) {
    throw new Error(`${owner} needs IndexedDB, which is missing here; use it in a browser`);
  }
  if (!globalThis.navigator?.locks) {
    throw new Error(`${owner} needs Web Locks, which are missing here; use HTTPS or localhost`);
  }
}
