import { type Backoff, checkBackoff } from '../backoff/backoff.js';
import { exponentialBackoff } from '../backoff/strategies.js';
import type { HttpCall } from '../http/call.js';
import type { Next, Policy } from '../http/policy.js';
import { discard } from '../http/response-body.js';
import { ask } from '../http/retrying.js';
import { check, checkCallback, checkCount, checkFunction, checkKeys } from '../options/check.js';
import { Call } from '../retry/call.js';
import type { EventOptions } from '../retry/events.js';
import { isResponse, type OutgoingRequest, type Predicate, unpack } from '../retry/failure.js';
import { conclude } from '../retry/retry.js';
import { checkRetryOptions } from '../retry/settings.js';
import { networkFailure, statusOf, timedOut } from '../retry/transient.js';
import { unwrap } from '../retry/verdict.js';
import { abortable, type OptionalSignal } from '../time/abort.js';
import { now, wallClock } from '../time/clock.js';
import { follow } from '../time/deadline.js';
import { checkDuration } from '../time/duration.js';
import { expiringMap } from '../time/expiring-map.js';
import { builtIn, circuitRank, isOffline } from './built-in.js';
import { Circuit, type CircuitState, type FailureRate, type Phase } from './circuit.js';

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

/** The options of `circuitBreaker`. */
export interface CircuitBreakerOptions {
  /** Opens after this many failures in a row. @default 5, or Infinity with `failureRate` */
  failures?: number | undefined;
  /** Opens at a share of failures over a window. */
  failureRate?: FailureRate | undefined;
  /**
   * How long it stays open, each time in a row. At its end, the last delay repeats.
   * @default exponentialBackoff({ initial: 10_000 })
   */
  backoff?: Backoff | undefined;
  /** The circuit of a request. @default its origin */
  key?: ((request: OutgoingRequest) => string) | undefined;
  /**
   * Asked about every error, and every status from 400 up.
   * @default a network failure, an attempt's timeout or a 5xx; in `run`, any other error too
   */
  failureIf?: Predicate | undefined;
}

export interface CircuitRunOptions extends EventOptions {
  /** The circuit. @default '' */
  key?: string | undefined;
  signal?: AbortSignal | null | undefined;
}

/** A policy for `use` whose state can be read and reset. */
export interface CircuitBreaker extends Policy {
  /** The state of one circuit, such as an origin's. Without a key, the worst of all. */
  state(key?: string): CircuitState;
  /** Closes one circuit, or all. */
  reset(key?: string): void;
  /** Guards a plain function. */
  run<T>(fn: () => T | PromiseLike<T>, options?: CircuitRunOptions): Promise<T>;
}

function checkFailureRate(rate: FailureRate): void {
  const { ratio, window = 0, minCalls = 1 } = rate ?? {};
  const ok = typeof ratio === 'number' && ratio > 0 && ratio <= 1;
  check(ok, 'failureRate.ratio', ratio, 'a number above 0, up to 1');
  checkKeys('failureRate', rate, ['ratio', 'window', 'minCalls']);
  checkDuration('failureRate.window', window);
  checkCount('failureRate.minCalls', minCalls, 1);
}

const retryAtOf = (phase: Phase): number | undefined =>
  phase.state === 'open' ? Math.ceil(wallClock() + phase.until - now()) : undefined;

function refusal({ phase }: Circuit, { lastError }: Call): CircuitOpenError {
  const cause = lastError instanceof CircuitOpenError ? lastError.cause : lastError;
  return new CircuitOpenError(retryAtOf(phase), { cause });
}

/** An attempt that still waits for the limiter when the circuit opens is not sent either. */
async function unlessOpened(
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

/**
 * Stops calling a server that keeps failing. While open, calls fail fast with `CircuitOpenError`;
 * after a wait, one probe decides whether it closes.
 *
 * @example
 * const breaker = circuitBreaker();
 * const api = createClient({ use: [breaker] });
 * breaker.state('https://api.example.com');
 */
export function circuitBreaker(options: CircuitBreakerOptions = {}): CircuitBreaker {
  const { failureRate, failures = failureRate ? Infinity : 5, failureIf } = options;
  const { backoff = exponentialBackoff({ initial: 10_000 }) } = options;
  const { key: keyOf = ({ url }) => new URL(url).origin } = options;
  checkKeys('circuitBreaker', options, ['failures', 'failureRate', 'backoff', 'key', 'failureIf']);
  checkCount('failures', failures, 1);
  checkBackoff('backoff', backoff);
  checkCallback('key', keyOf);
  checkCallback('failureIf', failureIf);
  if (failureRate !== undefined) checkFailureRate(failureRate);
  const circuits = new Map<string, Circuit>();
  const circuitFor = expiringMap(() => new Circuit({ failures, failureRate, backoff }), circuits);

  /** True for a failure, false for a sign of life, unset where it says nothing of the server. */
  async function judge(thrown: unknown, call: Call, request?: OutgoingRequest) {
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

  async function guard<T>(
    circuit: Circuit,
    work: () => T | PromiseLike<T>,
    call: Call,
    signal: OptionalSignal,
    request?: OutgoingRequest,
  ): Promise<T> {
    signal?.throwIfAborted();
    const phase = circuit.enter();
    if (!phase) throw refusal(circuit, call);
    if (phase.state === 'half-open') call.emit({ type: 'circuit', state: 'half-open' });
    let failed: boolean | undefined;
    let value: T | undefined;
    try {
      try {
        value = await abortable(work(), signal);
      } catch (error) {
        failed = await judge(error, call, request);
        throw error;
      }
      const isBad = isResponse(value) && value.status >= 400;
      failed = isBad && (await abortable(judge(value, call, request), signal));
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

  // A base URL names its origin's circuit too.
  const named = (key: string): string =>
    !options.key && /^https?:/.test(key) && URL.canParse(key) ? new URL(key).origin : key;
  const select = (key: string | undefined): Circuit[] =>
    key === undefined ? [...circuits.values()] : [circuitFor(named(key))];

  return {
    ...builtIn(circuitRank, {
      attempt(request, next, call) {
        const circuit = circuitFor(keyOf(request));
        const work = () =>
          call.settings.rateLimit ? unlessOpened(circuit, request, next, call) : next(request);
        return guard(circuit, work, call, request.signal, request);
      },
    }),
    state(key) {
      const states = select(key).map(({ phase }) => phase.state);
      return (['open', 'half-open'] as const).find((state) => states.includes(state)) ?? 'closed';
    },
    reset(key) {
      for (const circuit of select(key)) circuit.reset();
    },
    async run(fn, runOptions = {}) {
      checkFunction('fn', fn);
      checkKeys('run', runOptions, ['key', 'signal', 'onEvent', 'name']);
      checkRetryOptions(runOptions);
      const call = Object.assign(new Call(runOptions), { attempt: 1 });
      return conclude(call, guard(circuitFor(named(runOptions.key ?? '')), fn, call, call.signal));
    },
  };
}
