import { abortable, type OptionalSignal } from '../time/abort.js';
import { now } from '../time/clock.js';
import { startTimer, type Timer } from '../time/timer.js';
import type { Call } from './call.js';
import { unpack } from './failure.js';
import { type Planner, planner, type Rules, recordFailure, sourceOf } from './plan.js';

export function beginAttempt(call: Call, signal: OptionalSignal): void {
  signal?.throwIfAborted();
  call.attempt++;
  call.emit({ type: 'attempt' });
  // The listener may have aborted.
  signal?.throwIfAborted();
}

/** Waits for the next attempt and gives true, or notes why there is none and gives false. */
export async function waitToRetry(
  call: Call,
  rules: Rules,
  plan: Planner,
  thrown: unknown,
  signal: OptionalSignal,
): Promise<boolean> {
  signal?.throwIfAborted();
  const failure = recordFailure(call, thrown);
  const wait = await plan(thrown, failure);
  signal?.throwIfAborted();
  if (typeof wait === 'string') {
    call.reason = wait;
    return false;
  }
  const info = { delay: wait.delay, source: sourceOf(wait) };
  await rules.onRetry?.({ ...failure, ...info });

  const start = now();
  let timer: Timer | undefined;
  const waited = new Promise<void>((resolve) => {
    const wake = (ms: number): void => {
      timer?.stop();
      if (ms > 0) timer = startTimer(ms, resolve);
      else resolve();
    };
    const skip = (): void => timer && wake(start + (wait.ordered ?? 0) - now());
    wake(wait.delay);
    call.emit({ type: 'retry', ...unpack(call.lastError), ...info, skip });
  });
  rules.onWait?.();
  try {
    await abortable(waited, signal);
  } finally {
    timer?.stop();
    timer = undefined;
  }
  return true;
}

/** The retry loop. It stops at an abort, but leaves it to its caller to reject at once. */
export async function loop<T>(
  call: Call,
  rules: Rules,
  operation: () => T | PromiseLike<T>,
  signal: OptionalSignal,
): Promise<T> {
  let plan: Planner | undefined;
  rules.budget?.recordCall();
  for (;;) {
    beginAttempt(call, signal);
    try {
      return await operation();
    } catch (thrown) {
      plan ??= planner(rules);
      if (!(await waitToRetry(call, rules, plan, thrown, signal))) throw call.lastError;
    }
  }
}
