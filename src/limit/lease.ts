import type { OptionalSignal } from '../platform/abort.js';
import { notify } from '../retry/events.js';
import { follow } from '../time/deadline.js';
import type { Bucket, Waiter } from './bucket.js';
import type { Gate, Outcome } from './gate.js';

/** One call's place in a bucket, from its wait to its release. */
export class Lease {
  #gate: Gate;
  #bucket: Bucket;
  #key: string;
  #slot: unknown;
  #settled = false;
  #released = false;

  constructor(gate: Gate, bucket: Bucket, key: string) {
    this.#gate = gate;
    this.#bucket = bucket;
    this.#key = key;
  }

  /** Joins the queue, and resolves when it has a slot. */
  wait(claim: Omit<Waiter, 'grant' | 'refuse'>, signal: OptionalSignal): Promise<Lease> {
    const waiter = claim as Waiter;
    const granted = new Promise<Lease>((resolve, reject) => {
      waiter.refuse = reject;
      waiter.grant = (slot) => {
        this.#slot = slot;
        resolve(this);
      };
    });
    const result = signal ? this.#unlessAborted(granted, waiter, signal) : granted;
    this.#bucket.add(waiter);
    return result;
  }

  async #unlessAborted(granted: Promise<Lease>, waiter: Waiter, signal: AbortSignal) {
    // Adding a listener is linear in those already there, so each waiter has a signal of its own.
    const own = follow(signal);
    const leave = (): void => {
      waiter.refuse(signal.reason);
      this.#bucket.cancel(waiter);
    };
    own.addEventListener('abort', leave);
    try {
      await granted;
    } finally {
      own.removeEventListener('abort', leave);
    }
    if (!signal.aborted) return this;
    notify(() => this.#gate.refund(this.#key, this.#slot));
    this.#bucket.wake();
    this.#bucket.release();
    throw signal.reason;
  }

  /** Holds the whole bucket. */
  pause(ms: number): void {
    notify(() => this.#gate.pause(this.#key, ms));
    this.#bucket.pause(ms);
  }

  /** Tells the gate how the call ended. Only the first word counts. */
  settle(outcome: Outcome): void {
    if (this.#settled) return;
    this.#settled = true;
    // A request that got no answer may still be on its way, so it keeps its whole margin.
    if (outcome !== 'lost') notify(() => this.#gate.settle(this.#key, this.#slot));
    if (!this.#gate.learn) return;
    this.#gate.learn(this.#key, this.#slot, outcome);
    this.#bucket.wake();
  }

  release(outcome: Outcome): void {
    this.settle(outcome);
    if (this.#released) return;
    this.#released = true;
    this.#bucket.release();
  }
}
