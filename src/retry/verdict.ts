import { checkDuration } from '../time/duration.js';

/** Wraps an error to overrule `retryIf`. Callers only ever see its `cause`. */
export class Verdict extends Error {
  declare retry: boolean;
  declare after: number | undefined;
}

export const unwrap = (thrown: unknown): unknown =>
  thrown instanceof Verdict ? thrown.cause : thrown;

function verdict(error: unknown, retry: boolean, after?: number): Error {
  const cause = unwrap(error);
  const message = Object(cause).message ?? 'The attempt failed';
  return Object.assign(new Verdict(message, { cause }), { retry, after });
}

/**
 * Throw this to end the retries, whatever `retryIf` says. The call rejects with `error` itself.
 *
 * @example
 * if (user.banned) throw permanent(new Error('Banned'));
 */
export function permanent(error: unknown): Error {
  return verdict(error, false);
}

/**
 * Throw this to retry, whatever `retryIf` says. It still uses up a retry. `after` replaces the
 * next delay, and 0 means at once.
 */
export function retryable(error: unknown, { after }: { after?: number | undefined } = {}): Error {
  if (after !== undefined) checkDuration('after', after);
  return verdict(error, true, after);
}
