/** What Node's fetch rejects with. */
export const networkError = (code) =>
  new TypeError('fetch failed', { cause: Object.assign(new Error(code), { code }) });

/** `refuses`: the server did nothing, so even a write may be sent again. */
export const faults = {
  none: {},
  missing: { status: 404 },
  down: { status: 503 },
  downWithStalledBody: { status: 503, bodyEnds: 'stall' },
  reset: { error: 'ECONNRESET' },
  unreachable: { error: 'ECONNREFUSED', refuses: true },
  silent: { silent: true },
  brokenBody: { bodyEnds: 'error' },
  stalledBody: { bodyEnds: 'stall' },
  quotaSpent: { headers: { ratelimit: '"a";r=0;t=1' } },
  busy: { status: 429, headers: { 'retry-after': '0.2' }, refuses: true },
  busyForLong: { status: 429, headers: { 'retry-after': '90' }, refuses: true },
  busyAfterRedirect: { status: 429, redirected: true },
  unauthorized: { status: 401, refuses: true },
  unauthorizedAfterRedirect: { status: 401, redirected: true },
};
const expired = { status: 401, headers: { 'x-expired': '1' }, refuses: true };

const encoder = new TextEncoder();
const chunkSize = 6;

/** A stand-in for fetch that plays the schedule's answers in turn, and logs every exchange. */
export function createServer(schedule, clock, session) {
  const exchanges = [];

  function answer(exchange, { headers }, fault) {
    const version = Math.floor(clock.now / schedule.contentChangesEvery) % 1000;
    // A careless validator, which is the same for all users. That is fair only where the app tells
    // them apart: it does not if it picks a token at the send, or refreshes one without `user`.
    const { by, namesUser } = schedule.auth;
    const mayMix = by === 'session' || (by === 'tokenRefresh' && !namesUser);
    const etag = `"${version}${mayMix ? exchange.user : ''}"`;
    const whole = encoder.encode(`${exchange.user}.${version};`.repeat(3));
    const init = {
      status: fault.status ?? 200,
      headers: { 'x-user': exchange.user, ...fault.headers },
    };
    if (fault.status) return [init, fault.bodyEnds || fault.status === 404 ? whole : null];
    const from = headers.get('if-range') === etag ? Number(/\d+/.exec(headers.get('range'))) : 0;
    Object.assign(init.headers, { etag, 'content-length': whole.length - from });
    if (from) {
      init.status = 206;
      init.headers['content-range'] = `bytes ${from}-${whole.length - 1}/${whole.length}`;
    }
    return [init, whole.subarray(from)];
  }

  function fetch(url, request) {
    const { signal, headers, method } = request;
    if (signal?.aborted) return Promise.reject(signal.reason);
    const script = schedule.answers[exchanges.length % schedule.answers.length];
    const token = headers.get('authorization')?.replace('Bearer ', '');
    let fault = faults[script.fault];
    if (clock.now < schedule.offlineUntil) fault = faults.unreachable;
    else if (session.hasExpired(token) && url !== session.url) fault = expired;
    const exchange = {
      at: clock.now,
      method,
      url,
      token,
      user: token?.split('.')[0] ?? 'nobody',
      key: headers.get('idempotency-key'),
      fault: fault === faults[script.fault] ? script.fault : fault.error ? 'offline' : 'expired',
      status: fault.status,
      executed: !fault.refuses,
      state: 'sent',
      unanswered: 1 + exchanges.filter(({ state }) => state === 'sent').length,
      open: 1 + exchanges.filter(({ state }) => state !== 'over').length,
    };
    exchanges.push(exchange);

    return new Promise((resolve, reject) => {
      let timer;
      let fail = reject;
      const end = () => {
        Object.assign(exchange, { state: 'over', overAt: clock.now });
        clock.clear(timer);
        signal?.removeEventListener('abort', onAbort);
      };
      const breakOff = (error) => {
        end();
        fail(error);
      };
      const onAbort = () => breakOff(signal.reason);
      signal?.addEventListener('abort', onAbort);

      function stream(bytes) {
        let offset = 0;
        const sendChunk = (controller) => {
          if (offset && fault.bodyEnds === 'error') return breakOff(networkError('ECONNRESET'));
          if (offset && fault.bodyEnds === 'stall') return;
          controller.enqueue(bytes.slice(offset, offset + chunkSize));
          offset += chunkSize;
          if (offset < bytes.length) return;
          end();
          controller.close();
        };
        const source = {
          start(controller) {
            fail = (error) => controller.error(error);
          },
          pull(controller) {
            if (!script.chunkGap) return sendChunk(controller);
            return new Promise((pulled) => {
              timer = clock.after(script.chunkGap, () => pulled(sendChunk(controller)));
            });
          },
          cancel: end,
        };
        // Nothing is read ahead, so a body that nobody reads or cancels stays open.
        return new ReadableStream(source, { highWaterMark: 0 });
      }

      function respond() {
        if (fault.error) return breakOff(networkError(fault.error));
        const [init, bytes] = answer(exchange, request, fault);
        exchange.state = 'answered';
        exchange.status = init.status;
        if (!bytes) end();
        const response = new Response(bytes && stream(bytes), init);
        if (fault.redirected) Object.defineProperty(response, 'redirected', { value: true });
        resolve(response);
      }

      if (fault.silent) return;
      if (script.latency) timer = clock.after(script.latency, respond);
      else respond();
    });
  }

  return { fetch, exchanges };
}
