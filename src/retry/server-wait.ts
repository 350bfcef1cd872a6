import type { Wait } from './plan.js';

/** The longer of a wait and the server's hint, stretched so that clients do not return together. */
export function atLeast(wait: Wait, hint: number | undefined): Wait {
  if (hint === undefined) return wait;
  const ordered = Math.max(hint + Math.random() * Math.min(hint / 10, 1000), wait.ordered ?? 0);
  return { delay: Math.max(wait.delay, ordered), ordered };
}
