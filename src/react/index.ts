'use client';

export { ClientProvider, type ClientProviderProps } from './client-provider.js';
export type { FetchState, WaitingFor } from './state.js';
export {
  type RetryingFetch,
  type RetryingFetchOptions,
  useRetryingFetch,
} from './use-retrying-fetch.js';
