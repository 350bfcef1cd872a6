/** A signal as callers may give it. */
export type OptionalSignal = AbortSignal | null | undefined;

/** Why a signal aborted. React Native's signals do not say. */
export const reasonOf = (signal: AbortSignal): unknown =>
  'reason' in signal
    ? signal.reason
    : Object.assign(new Error('The operation was aborted'), { name: 'AbortError' });

/** React Native's signals lack the method of this name. */
export function throwIfAborted(signal: OptionalSignal): void {
  if (signal?.aborted) throw reasonOf(signal);
}

/** Aborts with a reason, also where the controller would drop it. */
export function abort(controller: AbortController, reason: unknown): void {
  if (!('reason' in controller.signal)) Object.assign(controller.signal, { reason });
  controller.abort(reason);
}

/** One real listener that calls all of ours. */
function createFanOut(): { listeners: Set<() => void>; callAll(): void } {
  const listeners = new Set<() => void>();
  const callAll = (): void => {
    for (const listener of listeners) listener();
  };
  return { listeners, callAll };
}

const fanOuts = /* @__PURE__ */ new WeakMap<AbortSignal, ReturnType<typeof createFanOut>>();

/**
 * Calls `listener` when the signal aborts, or now if it has. Gives a function that stops listening.
 * All who listen share one real listener, since adding one is linear in those already there.
 */
export function onAbort(signal: OptionalSignal, listener: () => void): () => void {
  if (signal?.aborted) listener();
  if (!signal || signal.aborted) return () => {};
  const fanOut = fanOuts.get(signal) ?? createFanOut();
  const { listeners, callAll } = fanOut;
  const once = (): void => {
    stop();
    listener();
  };
  const stop = (): void => {
    if (listeners.delete(once) && !listeners.size) signal.removeEventListener('abort', callAll);
  };
  fanOuts.set(signal, fanOut);
  if (!listeners.size) signal.addEventListener('abort', callAll);
  listeners.add(once);
  return stop;
}
