/** They are the user's own errors, so they are remembered here and not changed. */
const signInFailures = /* @__PURE__ */ new WeakSet<object>();

/** Notes that an error is about who is signed in, and so says nothing of the request itself. */
export function signInFailure<Thrown>(error: Thrown): Thrown {
  if (Object(error) === error) signInFailures.add(error as object);
  return error;
}

/** True for what a failed token refresh threw, and for a call that outlived its user's session. */
export const isSignInFailure = (error: unknown): boolean => signInFailures.has(error as object);
