import type { ServerWait } from '../headers/wait-hint.js';
import { type OptionalSignal, onAbort, reasonOf } from '../platform/abort.js';
import { notify } from '../retry/events.js';
import type { Bucket, Waiter } from './bucket.js';
import { type Feedback, longestPause } from './gate.js';
import { watchRequest } from './orphans.js';

/** What a call asks of a bucket. */
export type Place = Omit<Waiter, 'grant' | 'refuse'>;

/** One call's place in a bucket, from its wait to its release. */
export class Lease {
  #slot: unknown;
  /** Its number with the bucket's brake, from the grant on. */
  #serial = 0;
  #cost = 0;
  #isSettled = false;
  #isReleased = false;
  #stopWatching: (() => void) | undefined;

  constructor(readonly bucket: Bucket) {}

  /** Joins the queue, and resolves when it has a slot. */
  wait(place: Place, signal: OptionalSignal): Promise<Lease> {
    this.#cost = place.cost;
    const granted = new Promise<Lease>((resolve, reject) => {
      const leave = (reason: unknown): void => {
        waiter.refuse(reason);
        this.bucket.cancel(waiter);
      };
      const waiter: Waiter = {
        ...place,
        refuse: (error) => {
          stopListening();
          this.#stopWatching?.();
          reject(error);
        },
        grant: (slot) => {
          stopListening();
          this.#slot = slot;
          this.#serial = this.bucket.brake.send();
          resolve(this);
        },
      };
      if (signal?.aborted) throw reasonOf(signal);
      const stopListening = onAbort(signal, () => leave(signal && reasonOf(signal)));
      this.#stopWatching = watchRequest(() =>
        this.#serial ? this.release('lost') : leave(new Error('The request has ended')),
      );
      this.bucket.add(waiter);
    });
    if (!signal) return granted;
    return granted.then(() => {
      if (!signal.aborted) return this;
      this.release('unsent');
      throw reasonOf(signal);
    });
  }

  /** Acts on the server's answer, and gives the pause that it has led to. */
  answered(feedback: Feedback): ServerWait | undefined {
    const { bucket } = this;
    const { gate } = bucket.settings;
    const { verdict } = feedback;
    const isRefusal = verdict === 'refused' || verdict === 'unavailable';
    const learned = this.#settle(feedback);
    let pause = learned ?? feedback.pause;
    // A reset that fits the limiter's own window says nothing new, except by being rounded up.
    // But a quota that is gone before the limiter has sent half a burst was spent by someone else.
    const mayBeOurs = this.#serial * this.#cost >= gate.maxCost / 2;
    if (pause && !isRefusal && mayBeOurs && pause.wait - pause.rounding < (gate.window ?? 0)) {
      pause = { wait: pause.wait - pause.rounding, rounding: 0 };
    }
    const ms = Math.min(pause?.wait ?? 0, longestPause);
    if (pause && ms > 0) {
      notify(gate.pause, bucket.key, ms);
      bucket.pause(pause);
    }
    if (verdict === 'accepted') bucket.brake.accepted(this.#serial);
    if (isRefusal && !learned) {
      bucket.brake.refused(this.#serial, ms, verdict === 'unavailable', !!gate.window);
    }
    if (gate.learn || bucket.brake.isOn) bucket.wake();
    return pause;
  }

  /** `lost` got no answer, and `unsent` uses no quota. Only the first call counts. */
  release(outcome: 'done' | 'lost' | 'unsent'): void {
    if (this.#isReleased) return;
    this.#isReleased = true;
    this.#stopWatching?.();
    const { bucket } = this;
    const { gate } = bucket.settings;
    if (outcome === 'unsent') {
      this.#isSettled = true;
      notify(gate.refund, bucket.key, this.#slot);
      bucket.brake.unsend(this.#serial);
    } else this.#settle(outcome);
    if (outcome === 'unsent' || gate.learn) bucket.wake();
    bucket.release();
  }

  #settle(outcome: Feedback | 'done' | 'lost'): ServerWait | undefined {
    if (this.#isSettled) return;
    this.#isSettled = true;
    const { key, settings } = this.bucket;
    // A request that got no answer may still be on its way, so it keeps its whole margin.
    if (outcome !== 'lost') notify(settings.gate.settle, key, this.#slot);
    return settings.gate.learn?.(key, this.#slot, outcome);
  }
}
