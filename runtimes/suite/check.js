// No test library runs in all the runtimes, so the suite has these few checks of its own.

export function equal(actual, expected) {
  const [got, wanted] = [actual, expected].map((value) => String(JSON.stringify(value)));
  if (got !== wanted) throw new Error(`Expected ${wanted.slice(0, 300)}, got ${got.slice(0, 300)}`);
}

export function same(actual, expected) {
  if (actual !== expected) throw new Error(`Expected the very same ${expected}, got ${actual}`);
}

export function matches(text, pattern) {
  if (!pattern.test(text)) throw new Error(`Expected ${pattern} in ${JSON.stringify(text)}`);
}

export function atLeast(actual, least) {
  if (!(actual >= least)) throw new Error(`Expected at least ${least}, got ${actual}`);
}

/** Gives the error that the promise rejects with, which must have this `name` if one is given. */
export async function rejection(promise, name) {
  const error = await promise.then(
    () => Promise.reject(new Error('Expected a rejection')),
    (error) => error,
  );
  if (name && error?.name !== name) throw new Error(`Expected a ${name}, got ${error}`);
  return error;
}

export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Waits for a condition, for 10 seconds or a little more. */
export async function until(condition) {
  for (let tries = 0; tries < 400; tries++) {
    if (await condition()) return;
    await pause(25);
  }
  throw new Error(`Waited in vain for ${condition}`);
}

export const times = (count, make) => Promise.all(Array.from({ length: count }, (_, n) => make(n)));
