import { notify } from '../retry/events.js';
import { now, wallClock } from '../time/clock.js';
import { startTimer, type Timer } from '../time/timer.js';
import { RateLimitError } from './errors.js';
import type { Answer } from './gate.js';
import { type Link, List } from './list.js';

export interface Waiter {
  cost: number;
  /** 0 for high priority, 1 for auto, 2 for low. */
  rank: number;
  /** The longest pause that it sits out. */
  patience: number;
  grant(slot: unknown): void;
  refuse(error: unknown): void;
  /** Called once, if it turns out that it must wait. */
  onWait?: ((delay: number | undefined) => void) | undefined;
  link?: Link<Waiter> | undefined;
}

export interface BucketOptions {
  take(cost: number): Answer | Promise<Answer>;
  refund(slot: unknown): unknown;
  concurrency: number;
  maxQueue: number;
  onIdle(): void;
}

// A burst may pass `maxQueue` by this many while the store is being asked, as they may all fit.
const undecided = 1000;

/** The calls that wait for one key. It asks the store for one at a time, and has one timer. */
export class Bucket {
  #options: BucketOptions;
  #queues = [new List<Waiter>(), new List<Waiter>(), new List<Waiter>()];
  /** Those that came since the bucket was last known to be blocked. */
  #arrivals: Waiter[] = [];
  #size = 0;
  #active = 0;
  #asking = false;
  #timer: Timer | undefined;
  #wakeAt = 0;
  /** The cost that the timer was set for. */
  #deniedCost = 0;
  #pausedUntil = 0;
  #leastPatience = Infinity;

  constructor(options: BucketOptions) {
    this.#options = options;
  }

  add(waiter: Waiter): void {
    waiter.link = this.#queues[waiter.rank]?.push(waiter);
    this.#arrivals.push(waiter);
    if (++this.#size > this.#options.maxQueue + undecided) this.#refuseFull(waiter);
    this.#pump();
  }

  /** Takes out a waiter that has been aborted. */
  cancel(waiter: Waiter): void {
    this.#remove(waiter);
    this.#pump();
  }

  /** Ends a granted call. */
  release(): void {
    this.#active--;
    this.#pump();
  }

  /** Asks again now, as something has been learned that may shorten the wait. */
  wake(): void {
    this.#stopTimer();
    this.#pump();
  }

  pause(ms: number): void {
    this.#pausedUntil = Math.max(this.#pausedUntil, now() + ms);
    // The queue is walked only when somebody in it may have to go.
    if (ms <= this.#leastPatience) return;
    this.#leastPatience = Infinity;
    for (const waiter of this.#waiters()) this.#checkPatience(waiter);
  }

  *#waiters(): Generator<Waiter> {
    for (const queue of this.#queues) {
      for (let link = queue.first; link; link = link.next) yield link.value;
    }
  }

  get #head(): Waiter | undefined {
    return this.#queues.find((queue) => queue.first)?.first?.value;
  }

  #remove(waiter: Waiter): void {
    if (!waiter.link) return;
    this.#queues[waiter.rank]?.remove(waiter.link);
    waiter.link = undefined;
    this.#size--;
  }

  #refuse(waiter: Waiter, error: unknown): void {
    this.#remove(waiter);
    waiter.refuse(error);
  }

  #refuseFull(waiter: Waiter): void {
    const message = `The rate limiter's queue is full (\`maxQueue\` is ${this.#options.maxQueue})`;
    this.#refuse(waiter, new RateLimitError(message));
  }

  #checkPatience(waiter: Waiter, wait: number = this.#pausedUntil - now()): void {
    const left = Math.round(wait);
    if (left > waiter.patience) {
      const message = `The server asked for a pause of ${left} ms, beyond \`maxRetryAfter\``;
      this.#refuse(waiter, new RateLimitError(message, wallClock() + left));
    } else this.#leastPatience = Math.min(this.#leastPatience, waiter.patience);
  }

  #stopTimer(): void {
    this.#timer?.stop();
    this.#timer = undefined;
  }

  #pump(): void {
    while (!this.#asking) {
      const head = this.#head;
      // A cheaper call at the front may fit sooner.
      if (!head || head.cost < this.#deniedCost) this.#stopTimer();
      if (head && !this.#timer && this.#active < this.#options.concurrency) this.#ask(head.cost);
      else if (this.#arrivals.length) this.#admitArrivals();
      else {
        if (!head && !this.#active) this.#options.onIdle();
        return;
      }
    }
  }

  /** The bucket is blocked, so those who have just come must wait, or be refused. */
  #admitArrivals(): void {
    const arrivals = this.#arrivals.splice(0);
    for (const waiter of arrivals.toReversed()) {
      if (waiter.link) this.#checkPatience(waiter);
      if (waiter.link && this.#size > this.#options.maxQueue) this.#refuseFull(waiter);
    }
    const delay = this.#timer && Math.max(0, this.#wakeAt - now());
    for (const waiter of arrivals) if (waiter.link) waiter.onWait?.(delay);
  }

  #ask(cost: number): void {
    const fail = (error: unknown): void => {
      for (const waiter of this.#waiters()) this.#refuse(waiter, error);
    };
    try {
      const decision = this.#options.take(cost);
      if (!('then' in decision)) {
        this.#apply(decision, cost);
        return;
      }
      this.#asking = true;
      decision
        .then((answer) => this.#apply(answer, cost))
        .catch(fail)
        .then(() => {
          this.#asking = false;
          this.#pump();
        });
    } catch (error) {
      fail(error);
    }
  }

  #apply(decision: Answer, cost: number): void {
    const head = this.#head;
    const pause = this.#pausedUntil - now();
    if ('wait' in decision) {
      if (decision.paused) this.pause(decision.wait);
      if (decision.tooCostly && head?.cost === cost) this.#checkPatience(head, decision.wait);
      this.#sleep(decision.wait, cost);
    } else if (head?.cost === cost && pause <= 0) {
      this.#remove(head);
      this.#active++;
      head.grant(decision.slot);
    } else {
      // While the store was asked, the caller left or a pause began.
      notify(this.#options.refund, decision.slot);
      if (pause > 0) this.#sleep(pause, 0);
    }
  }

  #sleep(ms: number, cost: number): void {
    this.#deniedCost = cost;
    this.#wakeAt = now() + ms;
    this.#timer = startTimer(ms, () => this.wake());
  }
}
