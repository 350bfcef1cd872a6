/** What was sent in one second and not refused. */
export interface Round {
  start: number;
  accepted: number;
  previous?: Round | undefined;
}

const second = 1000;
const share = 0.8;
const slowestRate = 0.2;
const forgetAfter = 60_000;
// Timers are late by a few milliseconds, which at a high rate would add up to a lower one.
const catchUp = 20;

/**
 * Finds the rate of a server that says nothing but 429. It has no limit until the first one. Then
 * it rests for a second, drops to 80% of what the server took, and creeps up: slowly near that
 * rate, and faster once past it.
 */
export class Pacer {
  #round: Round = { start: -Infinity, accepted: 0 };
  #cut: { round: Round; from: number; resumeAt: number } | undefined;
  #nextAt = 0;

  /** Cost per second. */
  #rate(time: number): number {
    if (!this.#cut || time > this.#cut.resumeAt + forgetAfter) return Infinity;
    const { round, from, resumeAt } = this.#cut;
    // Read late, because the refusals of a burst are still coming in at the time of the cut.
    const taken = Math.max(round.accepted, round.previous?.accepted ?? 0);
    const ceiling = Math.max(Math.min(from, taken || Math.min(from / 2, 1)), slowestRate);
    const age = Math.max(0, time - resumeAt) / second;
    return ceiling * (share + age / 50 + (age / 15) ** 4);
  }

  wait(time: number): number {
    return this.#nextAt - time;
  }

  sent(cost: number, time: number): Round {
    const last = this.#round;
    if (time >= last.start + second) {
      const recent = time < last.start + 2 * second;
      this.#round = { start: time, accepted: 0, previous: recent ? last : undefined };
      if (last !== this.#cut?.round) last.previous = undefined;
    }
    this.#round.accepted += cost;
    const gap = (cost * second) / this.#rate(time);
    this.#nextAt = gap && Math.max(this.#nextAt, time - catchUp) + gap;
    return this.#round;
  }

  refused(round: Round, cost: number, sentAt: number, time: number, hint: number): void {
    round.accepted -= cost;
    // Requests from before the last cut tell us nothing new.
    if (this.#cut && sentAt < this.#cut.resumeAt) return;
    const resumeAt = time + (hint || second);
    this.#cut = { round, from: this.#rate(time), resumeAt };
    this.#nextAt = resumeAt;
  }
}
