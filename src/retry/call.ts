import type { OptionalSignal } from '../platform/abort.js';
import { randomId } from '../platform/random.js';
import { now } from '../time/clock.js';
import { type Deadline, startDeadline } from '../time/deadline.js';
import {
  type EventBase,
  type EventDetail,
  type EventOptions,
  type FailureReason,
  notify,
} from './events.js';
import { unpack } from './failure.js';

export interface CallOptions extends EventOptions {
  /** Bounds the whole call, waits included. `false` for none. @default false */
  totalTimeout?: number | false | undefined;
  /** Ends the call at once, with the signal's reason. */
  signal?: AbortSignal | null | undefined;
}

/** The state of one call, from its start to its outcome, and its line to `onEvent`. */
export class Call {
  attempt = 0;
  declare start: number;
  declare onEvent: EventOptions['onEvent'];
  /** The caller's signal and the deadline in one. */
  declare signal: OptionalSignal;
  declare deadline: Deadline | undefined;
  declare reason: FailureReason | undefined;
  declare lastError: unknown;
  /** The call that makes the attempts, where this one has joined another. */
  declare leader: Call | undefined;
  /** Fields for all events, set when the first one needs them. */
  declare labels: Partial<EventBase> | undefined;
  #options: CallOptions;

  constructor(options: CallOptions, start: number = now()) {
    const { signal, totalTimeout } = options;
    this.start = start;
    this.#options = options;
    this.onEvent = options.onEvent;
    this.signal = signal;
    if (isSet(totalTimeout)) {
      this.deadline = startDeadline(
        totalTimeout,
        'total',
        signal,
        () => (this.leader ?? this).lastError,
      );
      this.signal = this.deadline.signal;
    }
  }

  get elapsed(): number {
    return now() - this.start;
  }

  get timedOut(): boolean {
    return !!this.deadline?.signal.aborted && !this.#options.signal?.aborted;
  }

  emit(detail: EventDetail): void {
    if (!this.onEvent) return;
    this.labels ??= {};
    this.labels.id ??= randomId();
    const { attempt, elapsed } = this;
    const base = { name: this.#options.name, attempt, elapsed, ...this.labels } as EventBase;
    notify(this.onEvent, { ...base, ...detail });
  }

  /** Reports the outcome. Work that ignored an abort may go on, but it is heard from no more. */
  end(detail: EventDetail): void {
    this.emit(detail);
    this.onEvent = undefined;
  }

  fail(thrown: unknown): void {
    this.deadline?.stop();
    if (this.signal?.aborted) this.reason = this.timedOut ? 'timeout' : 'aborted';
    this.reason ??= 'permanent';
    this.end({ type: 'failure', reason: this.reason, ...unpack(thrown) });
  }
}

/** Whether a timeout setting calls for a timer. */
export const isSet = (ms: number | false | undefined): ms is number =>
  typeof ms === 'number' && ms < Infinity;
