import type { OptionalSignal } from '../platform/abort.js';
import { randomId } from '../platform/random.js';
import { now } from '../time/clock.js';
import { type Deadline, startDeadline } from '../time/deadline.js';
import { isSet } from '../time/timeout.js';
import { timeoutError } from '../time/timeout-error.js';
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

/** The progress of one call, as the retry loop records it, and its line to `onEvent`. */
export class Call {
  attempt = 0;
  /** Why the retries ended. */
  reason: FailureReason | undefined;
  lastError: unknown;
  /** Fields that all of its events carry. */
  labels: Partial<EventBase> = {};
  /** The caller's signal and the deadline in one. */
  readonly signal: OptionalSignal;
  readonly deadline: Deadline | undefined;
  readonly start: number;
  readonly #options: CallOptions;
  #hasEnded = false;
  #leader: Call | undefined;

  constructor(options: CallOptions, start: number = now()) {
    const { signal, totalTimeout } = options;
    this.start = start;
    this.#options = options;
    if (isSet(totalTimeout)) {
      this.deadline = startDeadline(totalTimeout, signal, () =>
        timeoutError('totalTimeout', totalTimeout, 'total', (this.#leader ?? this).lastError),
      );
    }
    this.signal = this.deadline?.signal ?? signal;
  }

  get id(): string {
    this.labels.id ??= randomId();
    return this.labels.id;
  }

  get elapsed(): number {
    return now() - this.start;
  }

  /** Why the call failed, once it has. */
  get failureReason(): FailureReason {
    if (this.#options.signal?.aborted) return 'aborted';
    return this.signal?.aborted ? 'timeout' : ((this.#leader ?? this).reason ?? 'permanent');
  }

  /** Another call makes this one's attempts, so its failures explain this one's too. */
  follow(leader: Call): void {
    this.#leader = leader;
  }

  emit(detail: EventDetail): void {
    const { onEvent, name } = this.#options;
    if (!onEvent || this.#hasEnded) return;
    const { id, attempt, elapsed, labels } = this;
    notify(onEvent, { id, name, attempt, elapsed, ...labels, ...detail });
  }

  /** Reports the outcome. Work that ignored an abort may go on, but its events are dropped. */
  end(detail: EventDetail): void {
    this.emit(detail);
    this.#hasEnded = true;
  }

  fail(thrown: unknown): void {
    this.deadline?.stop();
    this.end({ type: 'failure', reason: this.failureReason, ...unpack(thrown) });
  }
}
