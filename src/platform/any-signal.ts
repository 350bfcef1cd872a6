import { abort, onAbort, reasonOf } from './abort.js';
import { whenCollected } from './collection.js';

/** How a parent reaches a signal that follows it. */
interface Link {
  weak: WeakRef<AbortController>;
  /** Set while the follower has listeners, which must be called even if nobody else holds it. */
  strong?: AbortController | undefined;
}

const links = /* @__PURE__ */ new WeakMap<AbortSignal, Link>();

/** A function of its own, so that the listener's closure cannot hold the follower. */
function forward(parent: AbortSignal, link: Link): () => void {
  return onAbort(parent, () => {
    const controller = link.weak.deref();
    if (controller) abort(controller, reasonOf(parent));
  });
}

/** `stop` holds its parent, which may hold the follower, as a deadline does through its call. */
function weakly(stop: WeakRef<() => void>): () => void {
  return () => stop.deref()?.();
}

/** `AbortSignal.any` by hand. As in the standard, parents hold it only while it has listeners. */
function joinByHand(parents: AbortSignal[]): AbortSignal {
  const controller = new AbortController();
  const { signal } = controller;
  const { addEventListener, removeEventListener } = signal;
  const link: Link = { weak: new WeakRef(controller) };
  const listeners = new Set<unknown>();
  for (const parent of parents) {
    whenCollected(controller, weakly(new WeakRef(forward(parent, link))));
  }
  links.set(signal, link);
  return Object.assign(signal, {
    addEventListener(...args: Parameters<typeof addEventListener>) {
      listeners.add(args[1]);
      link.strong = controller;
      addEventListener.apply(signal, args);
    },
    removeEventListener(...args: Parameters<typeof removeEventListener>) {
      listeners.delete(args[1]);
      if (!listeners.size) link.strong = undefined;
      removeEventListener.apply(signal, args);
    },
  });
}

/** Stops parents from holding a signal for the sake of a listener that will never be removed. */
export function loosen(signal: AbortSignal): void {
  const link = links.get(signal);
  if (link) link.strong = undefined;
}

const uses = /* @__PURE__ */ new WeakMap<AbortSignal, number>();

/**
 * In Node 20 and 22 and in React Native, `AbortSignal.any` keeps a little on the parent for each
 * use. A leak has no feature to test for, so outside browsers a parent is joined natively only this
 * many times.
 */
const mostNativeUses = 1000;

function suitsNativeAny(parent: AbortSignal): boolean {
  // React Native's `any` would listen to it for good, and so tie it to its own parents.
  if (links.has(parent)) return false;
  const count = (uses.get(parent) ?? 0) + 1;
  uses.set(parent, count);
  return parent instanceof AbortSignal && !(count > mostNativeUses && 'process' in globalThis);
}

const sources = /* @__PURE__ */ new WeakMap<AbortSignal, WeakRef<AbortSignal>[]>();

/**
 * Joins to the sources of a joined signal, and not to that signal. Else, once the one in the middle
 * is collected, Node 24 keeps for good a follower that has a listener.
 */
function joinNatively(parents: AbortSignal[]): AbortSignal {
  const roots = parents.flatMap((parent) => {
    const known = sources.get(parent)?.map((source) => source.deref());
    // A browser may collect the object of a source that can still abort.
    return !parent.aborted && known?.every((source) => !!source) ? known : parent;
  });
  const signal = AbortSignal.any(roots);
  if (globalThis.WeakRef)
    sources.set(
      signal,
      roots.map((root) => new WeakRef(root)),
    );
  return signal;
}

/** A fresh signal that aborts with any of its parents. A long-lived parent does not keep it. */
export function anySignal(parents: AbortSignal[]): AbortSignal {
  return typeof AbortSignal.any === 'function' && parents.every(suitsNativeAny)
    ? joinNatively(parents)
    : joinByHand(parents);
}
