export interface Timer {
  stop(): void;
  /** Lets a Node process exit before the timer fires. */
  unref(): void;
}

// `setTimeout` fires at once when it is given more than this.
const longest = 2 ** 31 - 1;

export function startTimer(ms: number, fire: () => void): Timer {
  let handle: ReturnType<typeof setTimeout>;
  let detached = false;
  const unref = (): void => {
    detached = true;
    (handle as { unref?(): void }).unref?.();
  };
  const arm = (left: number): void => {
    handle =
      left > longest
        ? setTimeout(arm, longest, left - longest)
        : setTimeout(fire, Math.max(0, Math.ceil(left)));
    if (detached) unref();
  };
  arm(ms);
  return { stop: () => clearTimeout(handle), unref };
}
