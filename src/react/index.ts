'use client';

export { ClientProvider, type ClientProviderProps } from './client-provider.js';
export type { FetchState, WaitingFor } from './state.js';
export { useQueueJobs } from './use-queue-jobs.js';
export {
  type RetryingFetch,
  type RetryingFetchOptions,
  useRetryingFetch,
} from './use-retrying-fetch.js';
