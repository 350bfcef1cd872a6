import { useEffect, useRef, useState } from 'react';

interface Seen<T> {
  steady: T;
  /** Whether `steady` is known to outlast a render. */
  lasts?: boolean;
  /** A new value, which is on trial while React renders again at once. */
  trial?: [T];
}

/**
 * An object to compare by identity. One that is made anew in every render would start a load in
 * every render, so all such count as one.
 */
export function useSteady<T>(value: T): T {
  const [seen, setSeen] = useState<Seen<T>>({ steady: value, lasts: value === undefined });
  const committed = useRef<Seen<T>>(undefined);
  useEffect(() => {
    committed.current = seen;
  });
  if (seen.trial) {
    const lasts = value === seen.trial[0];
    setSeen({ steady: lasts || seen.lasts ? value : seen.steady, lasts });
  } else if (seen === committed.current && (value !== seen.steady || !seen.lasts)) {
    setSeen({ ...seen, trial: [value] });
  }
  return seen.steady;
}
