import { getEventListeners } from 'node:events';

const nameOf = ({ method, url, at }) => `${method} ${url} at ${at}`;

function* settles({ calls, hasEnded }) {
  for (const call of calls) {
    const allowed = Math.min(call.abortAfter ?? Infinity, call.totalTimeout ?? Infinity);
    if (call.endedAt === undefined) yield `${nameOf(call)} never ended`;
    else if (call.settledAt > call.at + allowed + 1)
      yield `${nameOf(call)} outlived its signal or deadline`;
  }
  if (!hasEnded) yield "a call, a refresh or a policy's `next` never ended";
}

const expectedError =
  /^(HTTP|Network|Timeout|RateLimit|CircuitOpen|UserChanged)Error|Planned|fetch failed/;

function* errors({ calls }) {
  for (const call of calls) {
    if ('error' in call && !expectedError.test(call.error)) yield `${nameOf(call)}: ${call.error}`;
  }
}

function* writes({ calls, server, repeats }) {
  for (const call of calls) {
    if (call.method !== 'POST' && call.method !== 'PATCH') continue;
    const executed = server.exchanges.filter(({ url, executed }) => executed && url === call.url);
    // The server takes requests with one idempotency key for one write.
    const times = new Set(executed.map((exchange) => exchange.key ?? exchange)).size;
    if (times > 1 + (repeats.get(call.url) ?? 0))
      yield `${nameOf(call)} was executed ${times} times`;
  }
}

function* users({ calls, server, schedule: { auth }, madeUp }) {
  const hasTokens = auth.by === 'tokenRefresh';
  // Without `user`, the policy cannot tell a sign-in from another tab's refresh, once it has a 401.
  const saw401 = madeUp.has(401) || server.exchanges.some(({ status }) => status === 401);
  if (hasTokens && !auth.namesUser && saw401) return;
  for (const call of calls) {
    const isForeign = hasTokens && !call.url.startsWith('https://api.test');
    const isWrong = (user) => user && (isForeign ? user !== 'nobody' : !call.mayBe?.has(user));
    const answeredFor = [
      call.response?.headers.get('x-user'),
      ...(call.text?.match(/[a-z]+/g) ?? []),
    ].find(isWrong);
    if (answeredFor) yield `${call.user}'s ${nameOf(call)} got the response for ${answeredFor}`;
    // A shared URL does not tell whose request it was, and with `session` the app picks at the send.
    if ((call.url.endsWith('/shared') && !isForeign) || auth.by === 'session') continue;
    const sent = server.exchanges.find(({ url, user }) => url === call.url && isWrong(user));
    if (sent) yield `${call.user}'s ${nameOf(call)} was sent as ${sent.user}`;
  }
}

function* content({ calls }) {
  for (const call of calls) {
    if (!call.response?.ok || call.text === undefined) continue;
    if (!/^([a-z]+\.\d+;)\1\1$/.test(call.text)) yield `${nameOf(call)} read "${call.text}"`;
  }
}

/** The most requests that a limiter may let out in `span` milliseconds, both ends included. */
function mostIn(span, { kind, limit, window, burst = limit }) {
  if (kind === 'tokenBucket') return burst + (span * limit) / window + 1e-6;
  return kind === 'slidingWindow' && span < window ? limit : Infinity;
}

function* windows({ schedule, server: { exchanges } }) {
  for (const limiter of schedule.limiters) {
    for (const [first, { at }] of exchanges.entries()) {
      const last = exchanges.findIndex(
        (later, n) => n >= first && n - first + 1 > mostIn(later.at - at, limiter),
      );
      if (last >= 0)
        yield `${limiter.kind} let ${last - first + 1} out from ${at} to ${exchanges[last].at}`;
    }
  }
}

function* concurrency({ schedule, server }) {
  // A `send` policy's second `next` frees the first slot at its headers, or the two could deadlock.
  const freesEarly = schedule.ownPolicies.some(
    ({ stage, does }) => stage === 'send' && does === 'sendsTwiceAtOnce',
  );
  for (const { kind, concurrency, holdUntil } of schedule.limiters) {
    for (const exchange of server.exchanges) {
      const count = holdUntil === 'body' && !freesEarly ? exchange.open : exchange.unanswered;
      if (count > concurrency) yield `${kind} had ${count} in flight at ${exchange.at}`;
    }
  }
}

function* slots({ left }) {
  if (left?.slots) yield "a limiter's slot was never given back";
}

function* timers({ left }) {
  for (const { at } of left?.timers ?? []) yield `a timer for ${at} was left running`;
}

function* bodies({ left }) {
  for (const exchange of left?.exchanges ?? []) yield `${nameOf(exchange)} was left open`;
}

function* listeners({ calls, onlineListeners, hasEnded }) {
  if (!hasEnded) return;
  if (onlineListeners.size) yield 'an `online` listener was left';
  for (const call of calls) {
    if (!call.signal || call.signal.aborted) continue;
    if (getEventListeners(call.signal, 'abort').length)
      yield `${nameOf(call)} left a listener on its signal`;
  }
}

function* rejections(world) {
  for (const reason of world.rejections) yield `nobody handled ${reason}`;
}

/** Each check gives a sentence for every broken promise that it finds in a world that was played. */
export const checks = {
  settles,
  errors,
  writes,
  users,
  content,
  windows,
  concurrency,
  slots,
  timers,
  bodies,
  listeners,
  rejections,
};
