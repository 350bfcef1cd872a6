import { type Backoff, type BackoffCursor, backoffCursor } from '../../backoff/backoff.js';
import { now } from '../../time/clock.js';

export type CircuitState = 'closed' | 'open' | 'half-open';

/** Opens the circuit when `ratio` of at least `minCalls` attempts failed within `window` ms. */
export interface FailureRate {
  ratio: number;
  /** @default 10000 */
  window?: number | undefined;
  /** @default 10 */
  minCalls?: number | undefined;
}

export interface CircuitRules {
  failures: number;
  failureRate: FailureRate | undefined;
  backoff: Backoff;
}

interface Tally {
  start: number;
  calls: number;
  failures: number;
}

/** Each change of state makes a new phase, by which a straggler from an earlier one is known. */
export type Phase =
  | { state: 'closed'; streak: number; tallies: Tally[] }
  | { state: 'open'; until: number; delay: number }
  | { state: 'half-open'; probeEndsAt: number; delay: number };

// A probe that hangs keeps others out for as long as the circuit was open, and at least this long.
const shortestProbe = 10_000;
const talliesPerWindow = 10;
// A circuit that nobody uses is forgotten this long after it could last have mattered.
const memory = 600_000;

const closed = (): Phase => ({ state: 'closed', streak: 0, tallies: [] });

/** The state machine of one key. */
export class Circuit {
  expiresAt = now() + memory;
  /** Told when it opens. */
  readonly watchers = new Set<() => void>();
  #phase = closed();
  #rules: CircuitRules;
  #delays: BackoffCursor;

  constructor(rules: CircuitRules) {
    this.#rules = rules;
    this.#delays = backoffCursor(rules.backoff);
  }

  get phase(): Phase {
    const phase = this.#phase;
    if (phase.state === 'open' && now() >= phase.until) {
      this.#phase = { state: 'half-open', probeEndsAt: 0, delay: phase.delay };
    }
    return this.#phase;
  }

  /** The phase in which an attempt is let through, or `undefined` if it is not. */
  enter(): Phase | undefined {
    const { phase } = this;
    this.expiresAt = Math.max(this.expiresAt, now() + memory);
    if (phase.state === 'closed') return phase;
    if (phase.state === 'open' || now() < phase.probeEndsAt) return undefined;
    phase.probeEndsAt = now() + Math.max(phase.delay, shortestProbe);
    return phase;
  }

  /** `failed` is unset where the attempt says nothing about the server. True if the state changed. */
  leave(phase: Phase, failed: boolean | undefined): boolean {
    if (phase !== this.#phase || phase.state === 'open') return false;
    if (phase.state === 'half-open') {
      phase.probeEndsAt = 0;
      if (failed) this.#open(phase.delay);
      else if (failed === false) this.reset();
    } else if (failed !== undefined) {
      phase.streak = failed ? phase.streak + 1 : 0;
      const tooOften = this.#count(phase.tallies, failed);
      if (failed && (tooOften || phase.streak >= this.#rules.failures)) this.#open(0);
    }
    return phase !== this.#phase;
  }

  reset(): void {
    this.#phase = closed();
    this.#delays.reset();
  }

  #open(lastDelay: number): void {
    const delay = this.#delays.next() ?? lastDelay;
    this.#phase = { state: 'open', until: now() + delay, delay };
    this.expiresAt = now() + delay + memory;
    for (const watcher of this.watchers) watcher();
  }

  /** Counts an outcome, and tells whether the failure rate has been reached. */
  #count(tallies: Tally[], failed: boolean): boolean {
    if (!this.#rules.failureRate) return false;
    const { ratio, window = 10_000, minCalls = 10 } = this.#rules.failureRate;
    const time = now();
    while (tallies[0] && tallies[0].start <= time - window) tallies.shift();
    let tally = tallies.at(-1);
    if (!tally || time - tally.start >= window / talliesPerWindow) {
      tally = { start: time, calls: 0, failures: 0 };
      tallies.push(tally);
    }
    tally.calls++;
    tally.failures += +failed;
    const sum = (field: 'calls' | 'failures') => tallies.reduce((n, one) => n + one[field], 0);
    return sum('calls') >= minCalls && sum('failures') / sum('calls') >= ratio;
  }
}
