import { redactedError } from '../../http/errors.js';
import { type Next, type Policy, type PolicyContext, traits } from '../../http/policy.js';
import { discard } from '../../http/response.js';
import { canRepeat } from '../../http/safety.js';
import { type ExchangeRecord, observed, scopeOf, within } from '../../http/scope.js';
import { check, checkCallback, checkFunction, checkKeys } from '../../options/check.js';
import type { OutgoingRequest } from '../../retry/failure.js';
import { signInFailure } from '../../retry/sign-in.js';
import { now } from '../../time/clock.js';
import { type BuiltInContext, builtIn, originOf, tokenRank, withHeader } from '../built-in.js';
import { type Grant, grantsOf, newest, type Token } from './grants.js';
import type { Refresh, RefreshContext } from './refresh.js';

/** The options of `tokenRefresh`. */
export interface TokenRefreshOptions {
  /** The origins that get the token. @default the page's own; required where there is no page */
  origins?: readonly (string | URL)[] | undefined;
  /** Gives the current token, or nothing. It is asked for each call. */
  token: () => Token | PromiseLike<Token>;
  /** Gets a new token, and stores it where `token` finds it. Pass `signal` to its requests. */
  refresh: (context: RefreshContext) => unknown;
  /** Names who is signed in, such as by an id. A call that outlives its user is not sent. */
  user?: (() => unknown) | undefined;
}

/** What this policy knows of one call. */
interface Credentials {
  readonly user: unknown;
  /** The grant that the call set out with, and the one that its last request went out with. */
  taken: Grant;
  sent: Grant;
  sentAt: number;
}

// A replay that waited for the limiter or a retry can meet a token that has aged again.
const mostReplays = 5;
const surelyAged = 5000;

function toOrigins(origins: TokenRefreshOptions['origins']): string[] {
  const list = origins ?? (globalThis.location && [location.origin]);
  const expected = "a list like ['https://api.example.com']";
  check(Array.isArray(list) && list.length, 'origins', list, expected);
  return list.map((entry) => {
    const origin = originOf(entry);
    check(origin, 'origins', entry, expected);
    return origin;
  });
}

function authorize(request: OutgoingRequest, { token }: Grant): OutgoingRequest {
  try {
    return token ? withHeader(request, 'authorization', `Bearer ${token}`) : request;
  } catch (error) {
    throw redactedError(error, request.url);
  }
}

/** Whether the 401 to a replay may be down to the time that it waited. Otherwise it is final. */
function mayHaveAged({ sent, sentAt }: Credentials, replayedAt: number): boolean {
  const waited = sentAt - replayedAt;
  return waited >= surelyAged || (!!sent.wasAccepted && (waited > 20 || !!sent.refresh));
}

/**
 * Sends `Authorization: Bearer` to the listed origins. Any number of 401s cause one refresh, across
 * tabs too, and each call is then replayed.
 *
 * @example
 * tokenRefresh({
 *   origins: ['https://api.example.com'],
 *   token: () => localStorage.getItem('token'),
 *   user: () => localStorage.getItem('userId'),
 *   async refresh({ signal }) {
 *     localStorage.setItem('token', await api.post('session', { signal }).text());
 *   },
 * });
 */
export function tokenRefresh(options: TokenRefreshOptions): Policy {
  const { token, refresh, user } = options ?? {};
  checkFunction('token', token);
  checkFunction('refresh', refresh);
  checkCallback('user', user);
  checkKeys('tokenRefresh', options, ['origins', 'token', 'refresh', 'user']);
  const origins = toOrigins(options.origins);
  const grants = grantsOf(
    { token, refresh, user },
    `steadfetch:token-refresh:${[...origins].sort()}`,
  );
  const madeByRefresh = new WeakMap<PolicyContext, Refresh | undefined>();
  const userAtStart = new WeakMap<PolicyContext, Promise<unknown>>();
  const credentialsOf = new WeakMap<PolicyContext, Credentials>();

  /** Of several policies for one origin, the last one listed serves it. */
  function serves(request: OutgoingRequest): boolean {
    const origin = `${originOf(request.url)}`;
    const lists = scopeOf(request).settings.use.map((policy) => policy[traits]?.origins);
    const later = lists.slice(lists.indexOf(origins) + 1);
    return origins.includes(origin) && !later.some((list) => list?.includes(origin));
  }

  /** Hooks and the reading of a body come before the `call` step, and a sign-in may come with them. */
  function begin(context: PolicyContext): void {
    madeByRefresh.set(context, grants.starting());
    const who = (async () => user?.())();
    // A call to another origin never looks at it.
    who.catch(() => {});
    userAtStart.set(context, who);
  }

  async function checkUser(credentials: Credentials): Promise<void> {
    const users = [await user?.(), credentials.taken.user];
    if (users.every((one) => Object.is(one, credentials.user))) return;
    const error = new Error('The signed-in user changed after the call began, so it was not sent');
    throw signInFailure(Object.assign(error, { name: 'UserChangedError' }));
  }

  async function sendWithReplays(request: OutgoingRequest, next: Next, context: BuiltInContext) {
    const { signal, method } = request;
    const during = grants.pending().pop();
    const [who, taken] = await Promise.all([userAtStart.get(context), grants.current()]);
    const credentials: Credentials = { user: who, taken, sent: taken, sentAt: 0 };
    credentialsOf.set(context, credentials);

    for (let replays = 0; ; replays++) {
      const exchanges: ExchangeRecord[] = [];
      const startedAt = now();
      const watched = observed(
        within(request, { goesFirst: replays > 0, user: credentials.user }),
        (exchange) => {
          exchanges.push(exchange);
          // With `dedupe`, the request may have gone out through another call's `send` step.
          const { sent, sentAt } =
            credentialsOf.get(scopeOf(exchange.request).context) ?? credentials;
          Object.assign(credentials, { sent, sentAt });
        },
      );
      const response = await next(authorize(watched, credentials.taken));
      if (response.status !== 401) return response;
      if (replays && (replays >= mostReplays || !mayHaveAged(credentials, startedAt)))
        return response;
      try {
        if (during?.isPending && (await during.outlasts(method, signal))) return response;
        await checkUser(credentials);
        await grants.renew(credentials.sent, signal, () => context.emit({ type: 'token-refresh' }));
        if (!canRepeat(request, exchanges, 401)) return response;
        // Without a successor, another tab has refreshed, or the user has signed in again.
        const { successor } = credentials.sent;
        credentials.taken = successor ? newest(successor) : await grants.current();
        credentials.sent = credentials.taken;
        await checkUser(credentials);
      } catch (error) {
        discard(response, exchanges);
        throw error;
      }
      discard(response, exchanges);
    }
  }

  return builtIn(
    { rank: tokenRank, origins, begin },
    {
      async call(request, next, context) {
        const applies = serves(request) && !request.headers.has('authorization');
        const owner =
          madeByRefresh.get(context) ?? grants.pending().find((one) => one.owns(request.signal));
        if (!owner) return applies ? sendWithReplays(request, next, context) : next(request);
        owner.ownCalls++;
        try {
          const own = within(request, { goesFirst: true });
          return await next(applies ? authorize(own, await grants.current()) : own);
        } finally {
          owner.ownCalls--;
        }
      },
      async send(request, next, context) {
        const credentials = credentialsOf.get(context);
        if (!credentials) return next(request);
        await checkUser(credentials);
        const { taken } = credentials;
        // A policy in between may have set credentials of its own, or sent the request elsewhere.
        const isOurs =
          request.headers.get('authorization') === (taken.token ? `Bearer ${taken.token}` : null) &&
          serves(request);
        const grant = newest(taken);
        Object.assign(credentials, { sent: grant, sentAt: now() });
        const response = await next(isOurs ? authorize(request, grant) : request);
        if (response.status < 400) grant.wasAccepted = true;
        return response;
      },
    },
  );
}
