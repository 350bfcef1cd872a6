/** Only a browser knows, and even it may be wrong. */
export const isOffline = (): boolean => globalThis.navigator?.onLine === false;

/** True inside a `pagehide` listener, after which no timer or storage request will be answered. */
export const isLeavingPage = (): boolean => /^(pagehide|unload)$/.test(`${globalThis.event?.type}`);
