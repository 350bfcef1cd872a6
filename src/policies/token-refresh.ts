import { mistake } from '../http/errors.js';
import type { Policy } from '../http/policy.js';
import { discard } from '../http/response-body.js';
import { canRepeat } from '../http/retrying.js';
import { check, checkFunction, checkKeys } from '../options/check.js';
import type { OptionalSignal } from '../platform/abort.js';
import type { Call } from '../retry/call.js';
import type { OutgoingRequest } from '../retry/failure.js';
import { signInFailure } from '../retry/sign-in.js';
import { abortable } from '../time/abort.js';
import { startTimer } from '../time/timer.js';
import { poll } from '../wait/poll.js';
import { builtIn, tokenRank, withHeader } from './built-in.js';

type Token = string | null | undefined;

/** The options of `tokenRefresh`. */
export interface TokenRefreshOptions {
  /** The origins that get the token. @default the page's own; required where there is no page */
  origins?: readonly (string | URL)[] | undefined;
  /** Gives the current token, or nothing. It is asked for each call. */
  token: () => Token | PromiseLike<Token>;
  /** Gets a new token, and stores it where `token` finds it. */
  refresh: () => unknown;
}

interface Refresh {
  done: Promise<void>;
  pending: boolean;
  /** The number of its own calls that are known to be in flight. */
  ownCalls: number;
}

function toOrigins(origins: TokenRefreshOptions['origins']): string[] {
  const list = origins ?? (globalThis.location && [location.origin]);
  const expected = "a list like ['https://api.example.com']";
  check(Array.isArray(list) && list.length, 'origins', list, expected);
  return list.map((origin) => {
    check(URL.canParse(origin) && new URL(origin).origin !== 'null', 'origins', origin, expected);
    return new URL(origin).origin;
  });
}

/** Runs `work` in one tab at a time, and tells it whether another tab went first. */
async function inTurn(name: string, work: (waited: boolean) => Promise<void>): Promise<void> {
  const locks = globalThis.document || 'importScripts' in globalThis ? navigator.locks : undefined;
  let began = false;
  const begin = (waited: boolean): Promise<void> => {
    began = true;
    return work(waited);
  };
  try {
    await locks?.request(name, { ifAvailable: true }, (lock) => lock && begin(false));
    if (!began) await locks?.request(name, () => begin(true));
  } catch (error) {
    // A sandboxed frame has the API, but is refused.
    if (began) throw error;
  }
  if (!began) await work(false);
}

/**
 * A call that began during a refresh may be the refresh's own, made after an `await`, and the two
 * would wait for each other. So it waits only so long: least of all a POST, as a refresh mostly is.
 */
function outlasts(refresh: Refresh, method: string, signal: OptionalSignal): Promise<boolean> {
  let stop = (): void => {};
  const grace = new Promise<boolean>((resolve) => {
    const wait = (): void => {
      const ms = method === 'POST' ? 3000 : 10_000;
      ({ stop } = startTimer(ms, () => (refresh.ownCalls ? wait() : resolve(true))));
    };
    wait();
  });
  const ended = refresh.done.then(() => false);
  return abortable(Promise.race([grace, ended]), signal).finally(() => stop());
}

/**
 * Sends `Authorization: Bearer` to the listed origins. Any number of 401s cause one refresh, across
 * tabs too, and each call is then replayed once.
 *
 * @example
 * tokenRefresh({
 *   origins: ['https://api.example.com'],
 *   token: () => localStorage.getItem('token'),
 *   refresh: async () => localStorage.setItem('token', await api.post('session').text()),
 * });
 */
export function tokenRefresh(options: TokenRefreshOptions): Policy {
  const { token, refresh } = options ?? {};
  checkFunction('token', token);
  checkFunction('refresh', refresh);
  checkKeys('tokenRefresh', options, ['origins', 'token', 'refresh']);
  const origins = toOrigins(options.origins);
  const lockName = `steadfetch:token-refresh:${origins.toSorted()}`;
  const ownCalls = new WeakSet<Call>();
  let latest: Refresh | undefined;
  let insideRefresh = false;

  async function renew(stale: Token, call: Call, waited: boolean): Promise<void> {
    // What another tab has just stored can take a moment to show in this one.
    const changed = async (): Promise<boolean> => (await token()) !== stale;
    const giveUpAfter = waited ? 500 : 0;
    if (await poll(changed, { interval: 25, giveUpAfter }).catch(() => false)) return;
    call.emit({ type: 'token-refresh' });
    let result: unknown;
    insideRefresh = true;
    try {
      result = refresh();
    } finally {
      insideRefresh = false;
    }
    await result;
  }

  function startRefresh(stale: Token, call: Call): Refresh {
    const done = inTurn(lockName, (waited) => renew(stale, call, waited)).finally(() => {
      started.pending = false;
    });
    const started: Refresh = { done, pending: true, ownCalls: 0 };
    return started;
  }

  function authorize(request: OutgoingRequest, bearer: Token): OutgoingRequest {
    try {
      return bearer ? withHeader(request, 'authorization', `Bearer ${bearer}`) : request;
    } catch (error) {
      throw mistake(error, request.url);
    }
  }

  return builtIn(tokenRank, {
    begin(call) {
      if (insideRefresh) ownCalls.add(call);
    },
    async call(request, next, call) {
      const { signal, method } = request;
      const applies =
        origins.includes(new URL(request.url).origin) && !request.headers.has('authorization');
      const before = latest;
      const during = before?.pending ? before : undefined;
      if (during && ownCalls.has(call)) {
        during.ownCalls++;
        try {
          return await next(applies ? authorize(request, await token()) : request);
        } finally {
          during.ownCalls--;
        }
      }
      if (!applies) return next(request);

      const used = await token();
      const response = await next(authorize(request, used));
      if (response.status !== 401) return response;
      try {
        if (during?.pending && (await outlasts(during, method, signal))) return response;
        // A refresh that was not over when this call began answers its 401 too.
        if (!latest || (latest === before && !during)) latest = startRefresh(used, call);
        const renewed = latest.done.catch(async (error: unknown) => {
          // The user may have signed in again since it failed.
          if ([used, null, undefined, ''].includes(await token())) throw signInFailure(error);
        });
        await abortable(renewed, signal);
      } catch (error) {
        discard(response, call.wire);
        throw error;
      }
      // After a redirect, the write may have happened before the 401.
      if (!canRepeat(request, call, !response.redirected)) return response;
      discard(response, call.wire);
      return next(authorize(request, await token()));
    },
  });
}
