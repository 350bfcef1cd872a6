import './dom.js';
import { act, cleanup, renderHook } from '@testing-library/react';
import { useEffect } from 'react';
import { useRetryingFetch } from 'steadfetch/react';
import { afterEach, beforeEach, expect, vi } from 'vitest';

export { act, render } from '@testing-library/react';

export const origin = 'https://api.test';
export const url = `${origin}/users/1`;
export const otherUrl = `${origin}/users/2`;

beforeEach(() => {
  vi.useFakeTimers({ now: 0 });
  // A server's wait is then stretched by nothing.
  vi.spyOn(Math, 'random').mockReturnValue(0);
  vi.spyOn(console, 'error');
});

afterEach(() => {
  cleanup();
  vi.useRealTimers();
  expect(console.error.mock.calls, "React's warnings").toEqual([]);
});

/** Lets React and the library do all that is due now, and then in the next `ms`. */
export async function pass(ms = 0) {
  for (const step of [0, ms, 0]) await act(() => vi.advanceTimersByTimeAsync(step));
}

export const json = (value) => () => Response.json(value);
export const status = (code, headers) => () => new Response(null, { status: code, headers });
export const hang = () => new Promise(() => {});
export const echoPath = ({ url }) => Response.json(new URL(url).pathname);
/** It ignores an abort, as does a response that is already on its way. */
export const slow = (ms, answer) => (request) =>
  new Promise((resolve) => setTimeout(() => resolve(answer(request)), ms));

/** Makes the global fetch give `answers` in turn and repeat the last. Returns its requests. */
export function serve(...answers) {
  const requests = [];
  vi.stubGlobal('fetch', async (url, init) => {
    const request = { url, ...init, at: Date.now() };
    return answers[Math.min(requests.push(request), answers.length) - 1](request);
  });
  return requests;
}

export const times = (requests) => requests.map(({ at }) => at);
export const bodies = (requests) =>
  Promise.all(requests.map(({ body }) => new Response(body).text()));

/** Mounts the hook. `args(props)` runs in every render, as code written inline does. */
export function mount(args, options) {
  const commits = [];
  const view = renderHook((props) => {
    const state = useRetryingFetch(...args(props));
    useEffect(() => {
      if (commits.push(state) > 100) throw new Error('The component renders in a loop');
    });
    return state;
  }, options);
  return {
    ...view,
    commits,
    get state() {
      const { refetch, retryNow, cancel, ...state } = view.result.current;
      return state;
    },
    press: (control) => act(() => view.result.current[control]()),
  };
}
