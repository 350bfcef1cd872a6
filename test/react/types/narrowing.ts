import { exponentialBackoff, type QueuedJob, type RetryQueue } from 'steadfetch';
import { useQueueJobs, useRetryingFetch } from 'steadfetch/react';
import { expectTypeOf } from 'vitest';

type User = { id: number; name: string };

export function useNarrowing(id: number | undefined): void {
  const { status, data, error, waitingFor } = useRetryingFetch<User>(id ? `/users/${id}` : null, {
    retry: exponentialBackoff(),
  });
  expectTypeOf(status).toEqualTypeOf<'idle' | 'loading' | 'retrying' | 'success' | 'error'>();
  expectTypeOf(waitingFor).toEqualTypeOf<
    'backoff' | 'server' | 'rate-limit' | 'network' | undefined
  >();
  expectTypeOf(data).toEqualTypeOf<User | undefined>();
  if (status === 'success') expectTypeOf(data).toEqualTypeOf<User>();
  if (status === 'error') expectTypeOf(error).toEqualTypeOf<Error>();
  else expectTypeOf(error).toEqualTypeOf<undefined>();
}

export function useJobs(queue: RetryQueue<User> | null): void {
  expectTypeOf(useQueueJobs(queue)).toEqualTypeOf<QueuedJob<User>[]>();
}

export function useInference(): void {
  const text = useRetryingFetch('/notes', { parse: (response) => response.text() });
  expectTypeOf(text.data).toEqualTypeOf<string | undefined>();
  expectTypeOf(useRetryingFetch('/notes').data).toBeUnknown();
  // @ts-expect-error ky's `limit` is not ours
  useRetryingFetch('/notes', { retry: { limit: 2 } });
}
