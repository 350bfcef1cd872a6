let counter = 0;

/**
 * React Native has no `crypto`. There a counter keeps one app's ids apart, even if `Math.random`
 * repeats itself, and the time keeps apart two apps whose generators began alike.
 */
function randomWords(count: number): Uint32Array {
  const words = new Uint32Array(count);
  const salts = [++counter, Date.now()];
  return (
    globalThis.crypto?.getRandomValues?.(words) ??
    words.map((_, index) => (Math.random() * 2 ** 32) ^ (salts[index] ?? 0))
  );
}

/** Short, and unique enough to tell calls apart. */
export const randomId = (): string => randomWords(2).join('-');

/** A random UUID. `crypto.randomUUID` is missing outside secure contexts. */
export function uuid(): string {
  const [a, b, c, d] = Array.from(randomWords(4), (word) => word.toString(16).padStart(8, '0'));
  // The first two words go whole into the outer groups, since the fallback depends on them.
  return `${a}-${c?.slice(0, 4)}-4${c?.slice(5)}-a${d?.slice(0, 3)}-${d?.slice(4)}${b}`;
}
