/** What was sent in one second and not refused. */
export interface Round {
  start: number;
  accepted: number;
  previous?: Round | undefined;
}

interface Cut {
  round: Round;
  /** The bounds on what the server is taken to allow. */
  least: number;
  most: number;
  /** The cost of the refused call, since a rate means nothing but in calls. */
  cost: number;
  resumeAt: number;
}

const second = 1000;
const share = 0.8;
const longestGap = 5000;
const forgetAfter = 60_000;
// Timers are late by a few milliseconds, which at a high rate would add up to a lower one.
const catchUp = 20;

/** Read late, because the refusals of a burst are still coming in at the time of the cut. */
function ceilingOf({ round, least, most, cost }: Cut): number {
  const taken = Math.max(round.accepted, round.previous?.accepted ?? 0);
  return Math.max(Math.min(Math.max(taken, least), most), (cost * second) / longestGap);
}

/**
 * Finds the rate of a server that says nothing but 429. It has no limit until the first one. Then
 * it rests for a second, drops to 80% of what the server took, and creeps up: slowly near that
 * rate, and faster once past it.
 */
export class Pacer {
  #round: Round = { start: -Infinity, accepted: 0 };
  #cut: Cut | undefined;
  #nextAt = 0;

  /** Cost per second. */
  #rate(time: number): number {
    if (!this.#cut || time > this.#cut.resumeAt + forgetAfter) return Infinity;
    const age = Math.max(0, time - this.#cut.resumeAt) / second;
    return ceilingOf(this.#cut) * (share + age / 50 + (age / 15) ** 4);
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
    const gap = cost && Math.min((cost * second) / this.#rate(time), longestGap);
    this.#nextAt = gap && Math.max(this.#nextAt, time - catchUp) + gap;
    return this.#round;
  }

  refused(round: Round, cost: number, sentAt: number, time: number, hint: number): void {
    round.accepted -= cost;
    const resumeAt = time + (hint || second);
    if (this.#cut && sentAt < this.#cut.resumeAt) {
      // A request from before the last cut says nothing new, except that the server is still full.
      this.#cut.resumeAt = Math.max(this.#cut.resumeAt, resumeAt);
    } else {
      const most = this.#rate(time);
      // A refusal early in a round leaves little to count, so one cut at most halves the ceiling.
      const least = this.#cut && most < Infinity ? ceilingOf(this.#cut) / 2 : cost;
      this.#cut = { round, least, most, cost, resumeAt };
    }
    this.#nextAt = this.#cut.resumeAt;
  }
}
