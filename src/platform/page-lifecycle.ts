/**
 * Calls `onLeave` when the page is hidden for a navigation, and `onReturn` if it comes back from
 * the back/forward cache. Gives a function that stops listening. Outside a page neither is called.
 */
export function onNavigation(onLeave: () => void, onReturn: () => void): () => void {
  let isAway = false;
  const leave = (): void => {
    isAway = true;
    onLeave();
  };
  const show = (): void => {
    // `pageshow` also follows the first load.
    if (!isAway) return;
    isAway = false;
    onReturn();
  };
  globalThis.addEventListener?.('pagehide', leave);
  globalThis.addEventListener?.('pageshow', show);
  return () => {
    globalThis.removeEventListener?.('pagehide', leave);
    globalThis.removeEventListener?.('pageshow', show);
  };
}
