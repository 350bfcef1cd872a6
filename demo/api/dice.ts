/**
 * A number from 0 to 1 that depends on `keys` alone. A shared stream of random numbers would deal
 * each client different faults, according to the order in which its requests arrive.
 */
export function roll(...keys: number[]): number {
  let hash = 0x9e3779b9;
  for (const key of keys) {
    // The finaliser of MurmurHash3.
    hash = Math.imul(hash ^ key ^ (hash >>> 16), 0x85ebca6b);
    hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
    hash ^= hash >>> 16;
  }
  return (hash >>> 0) / 2 ** 32;
}
