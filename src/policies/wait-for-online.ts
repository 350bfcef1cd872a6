import { type Backoff, checkBackoff } from '../backoff/backoff.js';
import { exponentialBackoff } from '../backoff/strategies.js';
import type { Policy } from '../http/policy.js';
import { canRepeat } from '../http/safety.js';
import { scopeOf } from '../http/scope.js';
import { checkKeys } from '../options/check.js';
import { isOffline } from '../platform/page.js';
import { retry } from '../retry/retry.js';
import { fromTransport } from '../retry/transient.js';
import { builtIn, onlineRank } from './built-in.js';

/** The options of `waitForOnline`. */
export interface WaitForOnlineOptions {
  /** The time between probes while offline. @default exponentialBackoff({ initial: 5000 }) */
  backoff?: Backoff | undefined;
}

/**
 * After a network failure while the browser is offline, a call that is safe to repeat waits for
 * the connection without using up its retries. It always tries first, and probes now and then,
 * because `navigator.onLine` can be wrong.
 *
 * @example
 * createClient({ use: [waitForOnline()], totalTimeout: 300_000 });
 */
export function waitForOnline(options: WaitForOnlineOptions = {}): Policy {
  const { backoff = exponentialBackoff({ initial: 5000 }) } = options;
  checkKeys('waitForOnline', options, ['backoff']);
  checkBackoff('backoff', backoff);
  // The calls share one listener, since adding one is linear in those already there.
  const waiters = new Set<() => void>();
  const resumeAll = (): void => {
    for (const resume of waiters) resume();
  };

  return builtIn(
    { rank: onlineRank },
    {
      async attempt(request, next, context) {
        let skip: (() => void) | undefined;
        let waiting = false;
        const resume = (): void => {
          if (waiting) context.emit({ type: 'online' });
          waiting = false;
          skip?.();
        };
        // Any other outcome goes round this loop untouched, or it would act on a `retryable` error.
        const tryOnce = async (): Promise<[Promise<Response>]> => {
          const outcome = next(request);
          await outcome.catch((error: unknown) => {
            if (fromTransport(error) && isOffline() && canRepeat(request, [])) throw error;
          });
          return [outcome];
        };
        try {
          const [outcome] = await retry(tryOnce, {
            backoff,
            retries: Infinity,
            signal: request.signal,
            onEvent(event) {
              if (event.type === 'success') resume();
              if (event.type !== 'retry') return;
              skip = event.skip;
              scopeOf(request).call.recordFailure(event.error);
              if (!waiters.size) globalThis.addEventListener?.('online', resumeAll);
              waiters.add(resume);
              if (!waiting) context.emit({ type: 'offline' });
              waiting = true;
            },
          });
          return outcome;
        } finally {
          if (waiters.delete(resume) && !waiters.size)
            globalThis.removeEventListener?.('online', resumeAll);
        }
      },
    },
  );
}
