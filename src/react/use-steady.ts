import { useState } from 'react';

/**
 * An object to compare by identity. One that is made anew in every render would start a load in
 * every render, so a new one counts only if it is still there when React renders again at once.
 */
export function useSteady<T>(value: T): T {
  const [seen, setSeen] = useState({ steady: value, last: value, changes: 0 });
  if (seen.changes > 1) return seen.steady;
  if (value !== seen.last) setSeen({ ...seen, last: value, changes: seen.changes + 1 });
  else if (seen.changes) setSeen({ steady: value, last: value, changes: 0 });
  return seen.steady;
}
