import type { HttpCall } from '../http/call.js';
import type { Next } from '../http/policy.js';
import { discard } from '../http/response-body.js';
import { ask } from '../http/retrying.js';
import { throwIfAborted } from '../platform/abort.js';
import { isOffline } from '../platform/page.js';
import type { Call } from '../retry/call.js';
import { isResponse, type OutgoingRequest, type Predicate, unpack } from '../retry/failure.js';
import { networkFailure, statusOf, timedOut } from '../retry/transient.js';
import { unwrap } from '../retry/verdict.js';
import { abortable } from '../time/abort.js';
import { now, wallClock } from '../time/clock.js';
import { follow } from '../time/deadline.js';
import type { Circuit, Phase } from './circuit.js';

/** The circuit is open, so the call was not made. Its last failure, if any, is the `cause`. */
export class CircuitOpenError extends Error {
  override name = 'CircuitOpenError';
  /** When a probe will be let through, in epoch milliseconds. Unset while one is under way. */
  declare readonly retryAt: number | undefined;

  constructor(retryAt?: number, options?: ErrorOptions) {
    super('The circuit is open after repeated failures, so the call was not made', options);
    this.retryAt = retryAt;
  }
}

interface Guarded {
  call: Call;
  /** Unset for a plain function. */
  request?: OutgoingRequest;
  failureIf: Predicate | undefined;
}

const retryAtOf = (phase: Phase): number | undefined =>
  phase.state === 'open' ? Math.ceil(wallClock() + phase.until - now()) : undefined;

function refusal({ phase }: Circuit, { lastError }: Call): CircuitOpenError {
  const cause = lastError instanceof CircuitOpenError ? lastError.cause : lastError;
  return new CircuitOpenError(retryAtOf(phase), { cause });
}

/** An attempt that still waits for the limiter when the circuit opens is not sent either. */
export async function unlessOpened(
  circuit: Circuit,
  request: OutgoingRequest,
  next: Next,
  call: HttpCall,
) {
  const controller = new AbortController();
  const { sent } = call;
  const watcher = (): void => {
    if (call.sent === sent) controller.abort(refusal(circuit, call));
  };
  circuit.watchers.add(watcher);
  try {
    return await next({ ...request, signal: follow(controller.signal, request.signal) });
  } finally {
    circuit.watchers.delete(watcher);
  }
}

/** True for a failure, false for a sign of life, unset where it says nothing of the server. */
async function judge(thrown: unknown, { call, request, failureIf }: Guarded) {
  const { attempt, elapsed } = call;
  const failure = { ...unpack(unwrap(thrown)), request, attempt, elapsed };
  const status = statusOf(failure);
  if (failureIf) return (await ask(failureIf, failure)) || (status ? false : undefined);
  if (status) return status >= 500;
  if ((request ?? call).signal?.aborted) return undefined;
  if (networkFailure(failure)) return !isOffline() || undefined;
  const isOwn = /^(Abort|RateLimit|CircuitOpen)Error$/.test(Object(failure.error).name);
  return timedOut(failure) || (!request && !isOwn) || undefined;
}

/** Lets `work` through the circuit, or refuses it, and counts its outcome. */
export async function guard<T>(
  circuit: Circuit,
  work: () => T | PromiseLike<T>,
  guarded: Guarded,
): Promise<T> {
  const { call, request } = guarded;
  const { signal } = request ?? call;
  throwIfAborted(signal);
  const phase = circuit.enter();
  if (!phase) throw refusal(circuit, call);
  if (phase.state === 'half-open') call.emit({ type: 'circuit', state: 'half-open' });
  let failed: boolean | undefined;
  let value: T | undefined;
  try {
    try {
      value = await abortable(work(), signal);
    } catch (error) {
      failed = await judge(error, guarded);
      throw error;
    }
    const isBad = isResponse(value) && value.status >= 400;
    failed = isBad && (await abortable(judge(value, guarded), signal));
    return value;
  } catch (error) {
    if (isResponse(value)) discard(value);
    throw error;
  } finally {
    if (circuit.leave(phase, failed)) {
      const retryAt = retryAtOf(circuit.phase);
      call.emit({ type: 'circuit', state: failed ? 'open' : 'closed', retryAt });
    }
  }
}
