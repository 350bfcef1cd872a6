import { useEffect, useRef, useState } from 'react';

interface Seen<T> {
  steady: T;
  /** Whether `steady` is known to outlast a render. */
  lasts?: boolean;
  /** A new value, which is on trial while React renders again at once. */
  trial?: [T];
}

/**
 * Gives a value that is safe to compare by identity. An object that is made inline would start a
 * load in every render. So a new value is tested by rendering again at once: if that gives yet
 * another, it is inline, and the earlier one stands for it.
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
