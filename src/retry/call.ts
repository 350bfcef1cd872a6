import { type OptionalSignal, throwIfAborted } from '../platform/abort.js';
import { randomId } from '../platform/random.js';
import { now } from '../time/clock.js';
import { type Deadline, startDeadline, throwIfOver } from '../time/deadline.js';
import { isSet } from '../time/timeout.js';
import { timeoutError } from '../time/timeout-error.js';
import {
  type CallEvent,
  type EventBase,
  type EventDetail,
  type EventOptions,
  type FailureReason,
  notify,
} from './events.js';
import { type Failure, unpack } from './failure.js';
import { unwrap } from './verdict.js';

export interface CallOptions extends EventOptions {
  /** Bounds the whole call, waits included. `false` for none. @default false */
  totalTimeout?: number | false | undefined;
  /** Ends the call at once, with the signal's reason. */
  signal?: AbortSignal | null | undefined;
}

/** The progress of one call, and its line to `onEvent`. Only its own methods write its fields. */
export class Call {
  declare attempt: number;
  declare lastError: unknown;
  /** The caller's signal and the deadline in one. */
  declare readonly signal: OptionalSignal;
  declare readonly deadline: Deadline | undefined;
  declare readonly start: number;
  readonly #options: CallOptions;
  #onEvent: EventOptions['onEvent'];
  #labels: Partial<EventBase> = {};
  #reason: FailureReason = 'permanent';
  #leader: Call = this;

  /** `start` and `attempt` let a stored job go on where it was. */
  constructor(options: CallOptions, start: number = now(), attempt = 0) {
    const { signal, totalTimeout, onEvent } = options;
    this.start = start;
    this.attempt = attempt;
    this.#options = options;
    this.#onEvent = onEvent;
    if (isSet(totalTimeout)) {
      this.deadline = startDeadline(totalTimeout, signal, () =>
        timeoutError('totalTimeout', totalTimeout, 'total', this.#leader.lastError),
      );
    }
    this.signal = this.deadline?.signal ?? signal;
  }

  get id(): string {
    this.#labels.id ??= randomId();
    return this.#labels.id;
  }

  get elapsed(): number {
    return now() - this.start;
  }

  /** Why the call failed, once it has. */
  get failureReason(): FailureReason {
    if (this.#options.signal?.aborted) return 'aborted';
    return this.signal?.aborted ? 'timeout' : this.#leader.#reason;
  }

  /** Adds fields to all of its events. */
  label(fields: Partial<EventBase>): void {
    Object.assign(this.#labels, fields);
  }

  /** Adds a listener, which hears each event before `onEvent` does. */
  listen(listener: (event: CallEvent) => void): void {
    const earlier = this.#onEvent;
    this.#onEvent = (event) => {
      notify(listener, event);
      return earlier?.(event);
    };
  }

  /** Another call makes this one's attempts, so its failures explain this one's too. */
  follow(leader: Call): void {
    this.#leader = leader;
  }

  beginAttempt(signal: OptionalSignal): void {
    throwIfOver(signal);
    this.attempt++;
    this.emit({ type: 'attempt' });
    // A listener may have aborted.
    throwIfAborted(signal);
  }

  /** Notes what an attempt threw, and gives it the form that predicates see. */
  recordFailure(thrown: unknown): Failure {
    this.lastError = unwrap(thrown);
    return { ...unpack(this.lastError), attempt: this.attempt, elapsed: this.elapsed };
  }

  /** Notes why there will be no more attempts. */
  giveUp(reason: FailureReason): void {
    this.#reason = reason;
  }

  emit(detail: EventDetail): void {
    if (!this.#onEvent) return;
    const { id, attempt, elapsed } = this;
    const { name } = this.#options;
    notify(this.#onEvent, { id, name, attempt, elapsed, ...this.#labels, ...detail });
  }

  /** Reports the outcome. Work that ignored an abort may go on, but its events are dropped. */
  end(detail: EventDetail): void {
    this.emit(detail);
    this.#onEvent = undefined;
  }

  fail(thrown: unknown): void {
    this.deadline?.stop();
    this.end({ type: 'failure', reason: this.failureReason, ...unpack(thrown) });
  }
}
