import { isOffline } from './page.js';

/** Whether the page is on show and online. Where there is no page, as in React Native, it is. */
export const isPageActive = (): boolean =>
  globalThis.document?.visibilityState !== 'hidden' && !isOffline();

function listen(target: Partial<EventTarget> | undefined, type: string, listener: () => void) {
  target?.addEventListener?.(type, listener);
  return () => target?.removeEventListener?.(type, listener);
}

/** Calls `listener` when the user or the connection comes back. Gives a function that stops it. */
export function onPageReturn(listener: (cause: 'focus' | 'reconnect') => void): () => void {
  const { document } = globalThis;
  const onFocus = (): void => {
    if (document?.visibilityState !== 'hidden') listener('focus');
  };
  // A window that stayed on show fires only `focus`, and a phone may fire only `visibilitychange`.
  const stops = [
    listen(document, 'visibilitychange', onFocus),
    listen(globalThis, 'focus', onFocus),
    listen(globalThis, 'online', () => listener('reconnect')),
  ];
  return () => {
    for (const stop of stops) stop();
  };
}
