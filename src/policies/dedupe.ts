import type { HttpCall } from '../http/call.js';
import type { Next, Policy } from '../http/policy.js';
import { discard, isArriving, withBody } from '../http/response-body.js';
import { checkKeys } from '../options/check.js';
import { type OptionalSignal, throwIfAborted } from '../platform/abort.js';
import type { OutgoingRequest } from '../retry/failure.js';
import { follow } from '../time/deadline.js';
import { type Join, share } from '../wait/share.js';
import { builtIn, dedupeRank } from './built-in.js';

interface Flight {
  /** What must be the very same object, and so cannot go into a key. */
  identity: unknown[];
  leader: HttpCall;
  join: Join<Response>;
  /** The callers that have yet to take their response. */
  takers: number;
}

function describe(request: OutgoingRequest, call: HttpCall): [key: string, identity: unknown[]] {
  const { url, headers, signal: _signal, priority: _priority, ...init } = request;
  const { use, maxResponseSize } = call.settings;
  const fields = Object.entries(init).filter(([, value]) => value != null);
  const options = fields.sort(([a], [b]) => (a < b ? -1 : 1)).flat();
  const policies = use.filter((policy) => policy.attempt);
  return [
    JSON.stringify([url, ...headers]),
    [call.transport, !!call.bufferBody, call.meter, maxResponseSize, ...options, ...policies],
  ];
}

// Lets a small body that nobody reads run to its end, which ends the pipe and frees its signal.
const readAhead = { highWaterMark: 16 };

/** A body that is still arriving must end with its own caller's abort, and with no other's. */
function tie(response: Response, signal: OptionalSignal): Response {
  if (!signal || !isArriving(response)) return response;
  const pipe = new TransformStream(undefined, undefined, readAhead);
  const body = (response.body as ReadableStream).pipeThrough(pipe, { signal: follow(signal) });
  return withBody(response, body);
}

/**
 * Lets identical GETs in flight share one call, retries included. Each caller gets a body of its
 * own, and the request is aborted only when every caller has left.
 *
 * @example
 * createClient({ use: [dedupe()] });
 */
export function dedupe(options: Record<string, never> = {}): Policy {
  checkKeys('dedupe', options, []);
  const flights = new Map<string, Set<Flight>>();

  function flightFor(request: OutgoingRequest, next: Next, call: HttpCall): Flight {
    const [key, identity] = describe(request, call);
    const candidates = flights.get(key) ?? new Set();
    for (const flight of candidates) {
      const other = flight.identity;
      if (other.length !== identity.length || other.some((x, i) => x !== identity[i])) continue;
      // One caller's deadline must not end the retries for another.
      flight.leader.endsAt = Math.max(flight.leader.endsAt, call.endsAt);
      call.leader = flight.leader;
      call.emit({ type: 'dedupe' });
      return flight;
    }
    const close = (): void => {
      candidates.delete(flight);
      if (!candidates.size) flights.delete(key);
    };
    const join = share((signal) => next({ ...request, signal }), close);
    const flight: Flight = { identity, leader: call, join, takers: 0 };
    flights.set(key, candidates.add(flight));
    return flight;
  }

  return builtIn(dedupeRank, {
    async call(request, next, call) {
      const { signal } = request;
      if (request.method !== 'GET') return next(request);
      throwIfAborted(signal);
      const flight = flightFor(request, next, call);
      let shared: Response;
      flight.takers++;
      try {
        shared = await flight.join(signal);
      } finally {
        flight.takers--;
        if (!flight.leader.signal?.aborted) call.reason = flight.leader.reason;
      }
      // The leader must not hang up on a body that others read.
      if (flight.takers || flight.leader !== call) flight.leader.wire = undefined;
      const own = flight.takers ? shared.clone() : shared;
      if (signal?.aborted) discard(own);
      throwIfAborted(signal);
      return tie(own, signal);
    },
  });
}
