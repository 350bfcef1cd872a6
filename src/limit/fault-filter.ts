import { now } from '../time/clock.js';

/** Why a call was refused. A `flood` is far above the server's limit, and `limit` is near it. */
export type Cause = 'flood' | 'limit' | 'fault' | 'unclear';

// Chance seldom refuses this many calls with at most one accepted among them.
const run = 7;
// A rate is measured over at least this many accepted calls.
const sample = 6;
// Retries cope with a smaller share of refusals than this.
const harmless = 0.2;
// Calls that are further apart than this are not slowed for scattered 503s.
const busy = 100;
const mostStrikes = 2;
// A finding holds for this many calls, as a server may begin to limit us later.
const lasting = 300;

/**
 * Tells the 503s of a rate limit from those of a faulty server, which slowing down does not help.
 * A limit refuses many calls in a row, and none at well below a rate that it has already taken.
 */
export class FaultFilter {
  /** The numbers of the calls that were last refused, in the order sent. */
  #refused: number[] = [];
  /** The recent share of 503s. */
  #share = 0;
  /** The calls that were sent and accepted since a 503. */
  #span: { serial: number; start: number; accepted: number } | undefined;
  /** The least time for each call over any such span. */
  provenGap = Infinity;
  #strikes = 0;
  #faultyUntil = 0;

  accepted(serial: number): void {
    this.#share *= 0.96;
    if (this.#span && serial > this.#span.serial) this.#span.accepted++;
  }

  /** Judges the 503 to call number `serial`, when `sent` have been sent and they are `gap` apart. */
  judge(serial: number, sent: number, gap: number): Cause {
    this.#share = this.#share * 0.96 + 0.04;
    const isFaulty = sent < this.#faultyUntil;
    if (this.#isInRun(serial, isFaulty ? 2 * run : run)) {
      this.#forget(0);
      return 'flood';
    }
    if (isFaulty) return 'fault';
    const span = this.#span;
    const hasSample = span && span.accepted >= sample;
    if (hasSample) this.provenGap = Math.min(this.provenGap, (now() - span.start) / span.accepted);
    // Calls that nothing spaces come in bursts, so their rate takes a longer span to measure.
    if (!span || (hasSample && gap)) this.#span = { serial: sent, start: now(), accepted: 0 };
    if (!gap) return this.#share > harmless && this.provenGap < busy ? 'limit' : 'unclear';
    if (gap < 1.5 * this.provenGap) return 'limit';
    if (++this.#strikes < mostStrikes) return 'unclear';
    this.#forget(sent + lasting);
    return 'fault';
  }

  /** The order of the answers would mislead, as any 503 comes back sooner than a success. */
  #isInRun(serial: number, length: number): boolean {
    const refused = [...this.#refused.slice(-3 * run), serial].sort((a, b) => a - b);
    this.#refused = refused;
    return refused.some((first, index) => {
      const last = refused[index + length - 1] ?? Infinity;
      return last - first <= length && first <= serial && serial <= last;
    });
  }

  #forget(faultyUntil: number): void {
    this.#faultyUntil = faultyUntil;
    this.#span = undefined;
    this.provenGap = Infinity;
    this.#strikes = 0;
  }
}
