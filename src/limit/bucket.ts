import type { ServerWait } from '../headers/wait-hint.js';
import { notify } from '../retry/events.js';
import { now, wallClock } from '../time/clock.js';
import { startWait } from '../time/wait.js';
import { Brake } from './brake.js';
import { RateLimitError } from './errors.js';
import { type Answer, type Gate, longestPause } from './gate.js';
import { watchRequest } from './orphans.js';
import { Pause } from './pause.js';
import { type Ranked, WaitList } from './wait-list.js';

export interface Waiter extends Ranked {
  cost: number;
  /** The longest pause that it sits out. */
  maxRetryAfter: number;
  grant(slot: unknown): void;
  refuse(error: unknown): void;
  /** Called once, if it turns out that it must wait. */
  onWait?: ((delay: number | undefined) => void) | undefined;
}

/** What the buckets of one limiter have in common. */
export interface BucketSettings {
  gate: Gate;
  concurrency: number;
  maxQueue: number;
  /** The pause that holds all of them. */
  pause: Pause;
}

// A burst may pass `maxQueue` by this many while the store is being asked, as they may all fit.
const undecided = 1000;

/** The calls that wait for one key. It asks the gate for one at a time, and has one timer. */
export class Bucket {
  expiresAt = 0;
  readonly brake = new Brake();
  /** In a lane, what the one granted call is doing in the buckets that it needs. */
  leader: 'deciding' | 'waiting' | undefined;
  #pause = new Pause();
  #queue = new WaitList<Waiter>();
  /** Those that came since the bucket was last known to be blocked. */
  #arrivals: Waiter[] = [];
  #active = 0;
  /** The question that the gate has yet to answer. It is outdated by what was learned since. */
  #question: { isOutdated: boolean } | undefined;
  /** `cost` is what the gate denied. */
  #sleep: { cost: number; until: number; stop(): void } | undefined;
  #leastMaxRetryAfter = Infinity;

  constructor(
    readonly key: string,
    readonly settings: BucketSettings,
  ) {}

  add(waiter: Waiter): void {
    this.expiresAt = Infinity;
    this.#queue.add(waiter);
    this.#arrivals.push(waiter);
    this.#checkSize(waiter, undecided);
    this.pump();
  }

  /** Takes out a waiter that has left. */
  cancel(waiter: Waiter): void {
    this.#queue.remove(waiter);
    this.pump();
  }

  /** Ends a granted call. */
  release(): void {
    this.#active--;
    this.pump();
  }

  /** Asks again now, as something has happened that may shorten the wait. */
  wake(): void {
    if (this.#question) this.#question.isOutdated = true;
    this.#stopSleeping();
    this.pump();
  }

  pause(ordered: ServerWait): void {
    this.#pause.extend(ordered);
    this.expiresAt = Math.max(this.expiresAt, now() + this.#pause.left);
    // The queue is walked only when somebody in it may have to go.
    if (ordered.wait <= this.#leastMaxRetryAfter) return;
    this.#leastMaxRetryAfter = Infinity;
    for (const waiter of [...this.#queue.items]) this.#checkPause(waiter);
  }

  /** Grants what can be granted, and tells those who have just come if they must wait. */
  pump(): void {
    while (!this.#question) {
      const [head] = this.#queue.items;
      // A cheaper call at the front may fit sooner.
      if (!head || head.cost < (this.#sleep?.cost ?? 0)) this.#stopSleeping();
      if (head && !this.#sleep && this.#active < this.settings.concurrency) this.#askFor(head);
      else if (this.#arrivals.length && !(head && this.leader === 'deciding'))
        this.#admitArrivals();
      else {
        const memory = this.#ownWait + (this.brake.isOn ? 60_000 : 2000);
        if (!head && !this.#active) this.expiresAt = now() + memory;
        return;
      }
    }
  }

  get #longerPause(): Pause {
    const shared = this.settings.pause;
    return shared.left > this.#pause.left ? shared : this.#pause;
  }

  get #ownWait(): number {
    return Math.max(this.#longerPause.left, this.brake.wait);
  }

  #refuse(waiter: Waiter, error: unknown): void {
    if (waiter.index === undefined) return;
    this.#queue.remove(waiter);
    waiter.refuse(error);
  }

  #checkSize(waiter: Waiter, grace = 0): void {
    const { maxQueue } = this.settings;
    const size = this.#queue.items.length + (this.leader === 'waiting' ? 1 : 0);
    if (size <= maxQueue + grace) return;
    const message = `The rate limiter's queue is full (\`maxQueue\` is ${maxQueue})`;
    this.#refuse(waiter, new RateLimitError(message));
  }

  #checkPause(waiter: Waiter, { wait, rounding } = this.#longerPause.ordered): void {
    const left = Math.round(wait);
    if (Math.min(left - rounding, longestPause) > waiter.maxRetryAfter) {
      const message = `The server asked for a pause of ${left} ms, beyond \`maxRetryAfter\``;
      this.#refuse(waiter, new RateLimitError(message, wallClock() + left));
    } else this.#leastMaxRetryAfter = Math.min(this.#leastMaxRetryAfter, waiter.maxRetryAfter);
  }

  /** The bucket is blocked, so those who have just come must wait, or be refused. */
  #admitArrivals(): void {
    const arrivals = this.#arrivals.splice(0).filter(({ index }) => index !== undefined);
    for (const waiter of [...arrivals].reverse()) {
      this.#checkPause(waiter);
      this.#checkSize(waiter);
    }
    const delay = this.#sleep && Math.max(0, this.#sleep.until - now());
    for (const waiter of arrivals) if (waiter.index !== undefined) waiter.onWait?.(delay);
  }

  #askFor(head: Waiter): void {
    const wait = this.#ownWait;
    const fail = (error: unknown): void => this.#refuse(head, error);
    try {
      const answer = wait > 0 ? { wait } : this.settings.gate.take(this.key, head.cost);
      if ('then' in answer) this.#awaitAnswer(answer, head.cost, fail);
      else this.#apply(answer, head.cost);
    } catch (error) {
      fail(error);
    }
  }

  #awaitAnswer(answer: Promise<Answer>, cost: number, fail: (error: unknown) => void): void {
    const question = { isOutdated: false };
    const end = (): void => {
      stopWatching();
      if (this.#question !== question) return;
      this.#question = undefined;
      if (question.isOutdated) this.#stopSleeping();
      this.pump();
    };
    const stopWatching = watchRequest(end);
    this.#question = question;
    answer
      .then((decision) => this.#apply(decision, cost))
      .catch(fail)
      .then(end);
  }

  #apply(answer: Answer, cost: number): void {
    const [head] = this.#queue.items;
    if ('wait' in answer) {
      const { wait, paused, ordered } = answer;
      // Where we have a pause of our own we know more about it than the store does.
      if (paused && !this.#pause.left) this.pause({ wait, rounding: 0 });
      if (ordered && head?.cost === cost) this.#checkPause(head, ordered);
      if (!ordered || head?.index !== undefined) this.#startSleeping(wait, cost);
    } else if (head?.cost === cost && this.#ownWait <= 0) {
      this.#queue.remove(head);
      this.#active++;
      head.grant(answer.slot);
    } else {
      // While the store was asked, the caller left or a pause began.
      notify(this.settings.gate.refund, this.key, answer.slot);
    }
  }

  #startSleeping(ms: number, cost: number): void {
    const wake = (): void => this.wake();
    const stops = [startWait(ms, wake).stop, watchRequest(wake)];
    this.#stopSleeping();
    this.#sleep = { cost, until: now() + ms, stop: () => stops.map((stop) => stop()) };
  }

  #stopSleeping(): void {
    this.#sleep?.stop();
    this.#sleep = undefined;
  }
}
