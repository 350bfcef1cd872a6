import { useEffect, useRef, useState } from 'react';

interface Tracked<T> {
  /** The value that is given to the caller. */
  stable: T;
  /** Whether that value is known to keep its identity from one render to the next. */
  isMemoized?: boolean;
  /** A new value, which is being tested by rendering again. */
  candidate?: [T];
}

/**
 * Gives a value that is safe to compare by identity. An object that is made inline would start a
 * load in every render. So a new value is tested by rendering again at once: if that gives yet
 * another, it is inline, and the earlier one stands for it.
 */
export function useStable<T>(value: T): T {
  const [tracked, setTracked] = useState<Tracked<T>>({
    stable: value,
    isMemoized: value === undefined,
  });
  const committed = useRef<Tracked<T>>(undefined);
  useEffect(() => {
    committed.current = tracked;
  });
  if (tracked.candidate) {
    const isMemoized = value === tracked.candidate[0];
    setTracked({ stable: isMemoized || tracked.isMemoized ? value : tracked.stable, isMemoized });
  } else if (tracked === committed.current && (value !== tracked.stable || !tracked.isMemoized)) {
    setTracked({ ...tracked, candidate: [value] });
  }
  return tracked.stable;
}
