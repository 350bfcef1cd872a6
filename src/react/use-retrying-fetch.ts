import { useCallback, useContext, useEffect, useMemo, useRef, useState } from 'react';
import { ClientContext } from './client-provider.js';
import type { LoadOptions } from './load.js';
import { createLoader, type Loader } from './loader.js';
import { isValidInterval } from './polling.js';
import { holdsBlob, requestKey } from './request-key.js';
import { type FetchState, initialState } from './state.js';
import { useStable } from './use-stable.js';

/** A client call's options, and the hook's own. */
export interface RetryingFetchOptions<T> extends LoadOptions<T> {
  /** With `false`, nothing is loaded. @default true */
  enabled?: boolean | undefined;
  /** Shows the last `data` while another URL loads. @default false */
  keepPreviousData?: boolean | undefined;
}

/** The state of a load, and its controls, which keep their identity between renders. */
export type RetryingFetch<T> = FetchState<T> & {
  /** Loads again, once any wait that the server asked for is over. `data` stays meanwhile. */
  refetch(): void;
  /** Ends a backoff wait, but not one that the server ordered. */
  retryNow(): void;
  /** Aborts a load under way and goes to `idle`. Polling stops too, until `refetch`. */
  cancel(): void;
};

/** A new object for each change of the request, so that going back to a URL loads it afresh. */
type Target = { key: string | undefined };

/**
 * Loads a URL with retries, and tells where that stands. It loads again when the URL, a header or
 * the body changes, and aborts on unmount. `null` loads nothing.
 *
 * @example
 * const { data, error, status, retryNow } = useRetryingFetch<User>(`/api/users/${id}`);
 */
export function useRetryingFetch<T = unknown>(
  url: string | URL | null | undefined,
  options: RetryingFetchOptions<T> = {},
): RetryingFetch<T> {
  const provided = useContext(ClientContext);
  const { enabled = true, keepPreviousData = false, client = provided, ...rest } = options;
  const key = url != null && enabled ? requestKey(`${url}`, rest, options.client) : undefined;
  const stableClient = useStable(options.client) ?? provided;
  const blob = useStable(holdsBlob(rest.body) ? rest.body : undefined);
  const { refetchInterval, refetchOnWindowFocus, refetchOnReconnect } = rest;
  // Only a load reports a bad option, so an interval that turns bad must start one.
  const canPoll = isValidInterval(refetchInterval);
  // biome-ignore lint/correctness/useExhaustiveDependencies: each of these calls for a fresh start
  const target = useMemo<Target>(() => ({ key }), [key, stableClient, blob, canPoll]);

  const [shown, setShown] = useState<{ target: Target; state: FetchState<T> }>();
  const [refetches, setRefetches] = useState(0);
  const latest = useRef({ url, options: { ...rest, client }, keepPreviousData });
  const loader = useRef<Loader>(undefined);
  useEffect(() => {
    latest.current = { url, options: { ...rest, client }, keepPreviousData };
  });

  useEffect(() => {
    if (target.key === undefined) return;
    const update = (change: object): void =>
      setShown((last) => last && { target, state: { ...last.state, ...change } });
    loader.current = createLoader(() => latest.current, update);
    return () => {
      loader.current?.stop();
      loader.current = undefined;
    };
  }, [target]);

  // biome-ignore lint/correctness/useExhaustiveDependencies: `refetch` runs this again by counting
  useEffect(() => {
    if (!loader.current) return;
    const { keepPreviousData } = latest.current;
    setShown((last) => {
      const data = last?.target === target || keepPreviousData ? last?.state.data : undefined;
      return { target, state: initialState('loading', data) };
    });
    loader.current.refetch();
  }, [target, refetches]);

  // biome-ignore lint/correctness/useExhaustiveDependencies: the loader reads them from `latest`
  useEffect(() => {
    loader.current?.reschedule();
  }, [refetchInterval, refetchOnWindowFocus, refetchOnReconnect]);

  const refetch = useCallback(() => setRefetches((count) => count + 1), []);
  const retryNow = useCallback(() => loader.current?.retryNow(), []);
  const cancel = useCallback(() => loader.current?.cancel(), []);

  const previous = keepPreviousData ? shown?.state.data : undefined;
  const state =
    shown?.target === target
      ? shown.state
      : initialState(key === undefined ? 'idle' : 'loading', previous);
  return { ...state, refetch, retryNow, cancel };
}
