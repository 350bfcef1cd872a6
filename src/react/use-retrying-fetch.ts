import { useCallback, useContext, useEffect, useMemo, useRef, useState } from 'react';
import type { CallEvent } from '../retry/events.js';
import { ClientContext } from './client-provider.js';
import { type LoadOptions, load } from './load.js';
import { holdsBlob, requestKey } from './request-key.js';
import { changeFor, changeOnSkip, type FetchState, initialState, notWaiting } from './state.js';
import { useSteady } from './use-steady.js';

/** A client call's options, and the hook's own. */
export interface RetryingFetchOptions<T> extends LoadOptions<T> {
  /** With `false`, nothing is loaded. @default true */
  enabled?: boolean | undefined;
  /** Shows the last `data` while another URL loads. @default false */
  keepPreviousData?: boolean | undefined;
}

/** The state of a load, and its controls, which keep their identity between renders. */
export type RetryingFetch<T> = FetchState<T> & {
  /** Loads again. `data` stays meanwhile. */
  refetch(): void;
  /** Ends a backoff wait, but not one that the server ordered. */
  retryNow(): void;
  /** Aborts the load, and goes back to `idle`. */
  cancel(): void;
};

/** Tells one request from the next by its identity, so that going back to a URL loads it afresh. */
type Target = { key: string | undefined };

const toError = (thrown: unknown): Error =>
  Object(thrown).message === undefined
    ? new Error('The load failed', { cause: thrown })
    : (thrown as Error);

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
  const ownClient = useSteady(options.client);
  const source = ownClient ?? provided;
  const blob = useSteady(holdsBlob(rest.body) ? rest.body : undefined);
  // biome-ignore lint/correctness/useExhaustiveDependencies: a new client or blob is a new request
  const target = useMemo<Target>(() => ({ key }), [key, source, blob]);

  const [shown, setShown] = useState<{ target: Target; state: FetchState<T> }>();
  const [turn, setTurn] = useState(0);
  const latest = useRef({ url, options: { ...rest, client }, keepPreviousData });
  const running = useRef<{ cancel(): void; skip?: (() => void) | undefined }>(undefined);
  useEffect(() => {
    latest.current = { url, options: { ...rest, client }, keepPreviousData };
  });

  // biome-ignore lint/correctness/useExhaustiveDependencies: `turn` is how `refetch` runs this again
  useEffect(() => {
    if (target.key === undefined) return;
    const { url, options, keepPreviousData } = latest.current;
    const controller = new AbortController();
    const update = (change: object | undefined): void => {
      if (!change || controller.signal.aborted) return;
      setShown((last) => last && { target, state: { ...last.state, ...change } });
    };
    const finish = (change: object): void => {
      update({ ...notWaiting, ...change });
      if (running.current === run) running.current = undefined;
    };
    const run: NonNullable<typeof running.current> = {
      cancel() {
        finish({ status: 'idle' });
        controller.abort();
      },
    };
    const onEvent = (event: CallEvent): void => {
      if (event.type === 'retry') {
        const change = changeOnSkip(event);
        run.skip = () => {
          update(change);
          event.skip();
        };
      }
      if (event.type === 'attempt') run.skip = undefined;
      if (event.type === 'throttle') event.ended.then(() => update(notWaiting));
      update(changeFor(event));
    };

    running.current = run;
    setShown((last) => {
      const data = last?.target === target || keepPreviousData ? last?.state.data : undefined;
      return { target, state: initialState('loading', data) };
    });
    load(url, options, controller.signal, onEvent).then(
      (data) => finish({ status: 'success', data }),
      (error: unknown) => finish({ status: 'error', error: toError(error) }),
    );
    return () => controller.abort();
  }, [target, turn]);

  const refetch = useCallback(() => setTurn((count) => count + 1), []);
  const retryNow = useCallback(() => running.current?.skip?.(), []);
  const cancel = useCallback(() => running.current?.cancel(), []);

  const previous = keepPreviousData ? shown?.state.data : undefined;
  const state =
    shown?.target === target
      ? shown.state
      : initialState(key === undefined ? 'idle' : 'loading', previous);
  return { ...state, refetch, retryNow, cancel };
}
