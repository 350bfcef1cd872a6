/** Monotonic time, for intervals. */
export const now = (): number => performance.now();

/** Epoch milliseconds, for times that leave this process. */
export const wallClock = (): number => Date.now();
