/**
 * True on Cloudflare Workers, where module state outlives a request but timers, streams and
 * signals belong to the request that made them, and end with it.
 */
export const isolatesRequests = (): boolean => 'WebSocketPair' in globalThis;
