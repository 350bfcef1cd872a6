import type { Backoff } from '../backoff/backoff.js';
import { checkCount, checkFunction, checkKeys } from '../options/check.js';
import type { AttemptContext } from '../retry/attempt.js';
import { unwrap, Verdict } from '../retry/verdict.js';
import { TimeoutError } from '../time/timeout-error.js';
import { poll } from '../wait/poll.js';

/** The options of `eventually`. */
export interface EventuallyOptions {
  /** When to stop trying. @default 7000 */
  giveUpAfter?: number | undefined;
  /** The time between tries. @default 25 */
  interval?: number | Backoff | undefined;
  /** Tries after the first. @default Infinity */
  retries?: number | undefined;
  /** Ends the tries at once, with the signal's reason. */
  signal?: AbortSignal | null | undefined;
}

/**
 * Reruns a block of assertions until it passes. If it never does, one `TimeoutError` lists each
 * distinct message once. `permanent()` stops it at once.
 *
 * @example
 * await eventually(() => expect(inbox).toHaveLength(3));
 */
export async function eventually<T>(
  fn: (context: AttemptContext) => T | PromiseLike<T>,
  options: EventuallyOptions = {},
): Promise<T> {
  const { giveUpAfter = 7000, interval = 25, retries = Infinity, signal } = options;
  checkFunction('fn', fn);
  checkKeys('eventually', options, ['giveUpAfter', 'interval', 'retries', 'signal']);
  checkCount('retries', retries, 0);
  const messages = new Set<string>();
  let tries = 0;
  let cause: unknown;
  let isPermanent = false;

  /** The value comes in an array, so that `poll` accepts a falsy one too. */
  async function tryOnce(context: AttemptContext): Promise<[T]> {
    tries++;
    try {
      return [await fn(context)];
    } catch (thrown) {
      cause = unwrap(thrown);
      messages.add(String(Object(cause).message ?? cause));
      isPermanent = thrown instanceof Verdict && !thrown.retry;
      throw tries > retries ? cause : thrown;
    }
  }

  try {
    const retryIf = (): boolean => tries <= retries;
    return (await poll(tryOnce, { giveUpAfter, interval, signal, retryIf }))[0];
  } catch (error) {
    if (isPermanent || !tries || signal?.aborted) throw error;
    const list = [...messages].map((message) => `\n- ${message}`).join('');
    throw new TimeoutError(`Still failing after ${tries} tries:${list}`, 'total', { cause });
  }
}
