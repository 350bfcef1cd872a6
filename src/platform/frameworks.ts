/** Next.js and React steer rendering by throwing, also from fetch. That must reach them as it is. */
export function isFrameworkError(error: unknown): boolean {
  const { digest, code, $$typeof } = Object(error);
  return /^(NEXT_|DYNAMIC_SERVER|BAILOUT_|HANGING_PROMISE)/.test(digest ?? code) || !!$$typeof;
}

/** Next.js makes one request of a render's identical GETs, but only if `init` has no signal. */
export const memoizesRequests = (transport: object): boolean => '__nextPatched' in transport;
