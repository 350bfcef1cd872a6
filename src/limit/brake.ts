import { now } from '../time/clock.js';
import { type Cause, FaultFilter } from './fault-filter.js';

const second = 1000;
// The rests while a server refuses everything. They end 1, 3, 6, 10, 30 and 60 s after it began.
const rests = [1000, 2000, 3000, 4000, 20_000, 30_000];
const laterRest = 10_000;
// A 503 may be an outage, which resting does not mend, so it gets only the short rests.
const restsFor503 = 4;
const longestGap = 5000;
// The first call after a rest has this long to be answered before the next follows.
const probeTime = 250;
// The least time in which the rate doubles. Answers lag behind, so less would overshoot.
const fastest = 300;
const forgetAfter = 30_000;
// Timers are late by a few milliseconds, which at a high rate would add up to a lower one.
const catchUp = 2;

/**
 * Slows a bucket whose calls are refused, and does nothing until then. A refusal brings a rest, and
 * then calls are spaced evenly at the rate that the server took. Each accepted call narrows that
 * gap and each refusal widens it, until it is too small to matter.
 */
export class Brake {
  /** The time between two calls, or 0 while the brake is off. */
  #gap = 0;
  #nextAt = 0;
  #previousAt = 0;
  #sent = 0;
  #sentAt = 0;
  /** About how many calls of the last second were not refused. */
  #recent = 0;
  /** The last cut. It has dealt with the refusals of all calls up to that number. */
  #cutSerial = 0;
  #cutAt = 0;
  #lastRefused = -Infinity;
  /** The rests since a call was last accepted, and their sum. */
  #rests = 0;
  #rested = 0;
  /** How long accepted calls take to double the rate. */
  #doubling = fastest;
  /** Whether it was the gap that held the last call back. */
  #isHolding = false;
  #hasAccepted = false;
  #faults = new FaultFilter();

  get isOn(): boolean {
    return this.#gap > 0;
  }

  /** How long the next call must wait. */
  get wait(): number {
    return this.#nextAt - now();
  }

  /** Notes a call that goes out, and gives its number. */
  send(): number {
    const time = now();
    const isProbe = this.#rests > 0 && this.#sent === this.#cutSerial;
    this.#isHolding = time < this.#nextAt + this.#gap;
    // What the server took is read after the rest, as refusals are still coming in before it.
    if (isProbe && this.#gap) this.#resume();
    else if (!this.#isHolding && time > this.#cutAt + forgetAfter) this.#gap = 0;
    if (!this.#rests) this.#recent *= Math.exp((this.#sentAt - time) / second);
    this.#recent++;
    this.#sentAt = time;
    const gap = isProbe ? Math.max(this.#gap, probeTime) : this.#gap;
    this.#previousAt = this.#nextAt;
    this.#nextAt = this.#gap && Math.max(this.#nextAt, time - catchUp) + gap;
    return ++this.#sent;
  }

  /** Takes back a call that was not sent after all. */
  unsend(serial: number): void {
    this.#recent--;
    if (serial !== this.#sent || serial <= this.#cutSerial) return;
    this.#sent--;
    this.#nextAt = this.#previousAt;
  }

  accepted(serial: number): void {
    this.#hasAccepted = true;
    this.#faults.accepted(serial);
    if (serial <= this.#cutSerial) return;
    if (this.#rests) this.#nextAt = this.#sentAt + this.#gap;
    this.#rests = this.#rested = 0;
    // A rate that we do not reach has not been tested.
    if (!this.#isHolding) return;
    // After this long without a refusal, the old limit may be gone.
    if (serial > this.#cutSerial + 30 && now() > this.#cutAt + 4000) {
      this.#doubling = Math.min(this.#doubling, Math.max(second, 15 * this.#gap));
    }
    const gap = this.#gap / 2 ** Math.min(1, this.#gap / this.#doubling);
    this.#nextAt -= this.#gap - gap;
    this.#gap = gap > 0.5 ? gap : 0;
  }

  /** `pause` is what the server has ordered, if anything. `hasRate` is true if the user gave one. */
  refused(serial: number, pause: number, is503: boolean, hasRate: boolean): void {
    const isLone = Math.abs(serial - this.#lastRefused) > 10;
    const accepted = serial - this.#cutSerial - 1;
    this.#lastRefused = serial;
    this.#recent--;
    let cause: Cause = this.#gap && accepted ? 'limit' : 'flood';
    if (is503) cause = this.#faults.judge(serial, this.#sent, this.#gap);
    if (cause === 'fault') this.#doubling = fastest;
    if (accepted < 0 || cause === 'fault' || cause === 'unclear') return;
    // For one refusal the server's pause is enough, or a moment where the known rate has worked.
    if (isLone && !this.#gap && (pause || (hasRate && this.#hasAccepted))) {
      if (!pause) this.#nextAt = now() + probeTime;
      return;
    }
    const isOutage = is503 && this.#rests >= (this.#hasAccepted ? restsFor503 : 1);
    if (cause === 'limit') this.#slowDown(accepted, pause);
    else if (isOutage) this.#gap = this.#nextAt = 0;
    else this.#rest(pause);
    this.#cutSerial = this.#sent;
  }

  #rest(pause: number): void {
    const rest = pause || Math.max(rests[this.#rests] ?? laterRest, 2 * this.#gap);
    // For a first rest, `resume` chooses how fast to search.
    if (!this.#gap) this.#doubling = 0;
    this.#rests++;
    this.#rested += rest;
    this.#gap ||= 1;
    this.#cutAt = now() + rest;
    // The bucket keeps the server's pause, by a clock that also runs while a laptop sleeps.
    this.#nextAt = pause ? 0 : this.#cutAt;
  }

  #resume(): void {
    const taken = Math.max(1, this.#recent);
    this.#gap = Math.min(Math.max(this.#gap, Math.max(second, this.#rested) / taken), longestGap);
    // After a long rest the server may have recovered, or begun a new window.
    if (this.#rests > 1) this.#doubling = Math.max(2 * fastest, 3 * this.#gap);
    // The less a server took at first, the less that says about its rate, and the faster we search.
    else this.#doubling ||= taken < 4 ? fastest : 2 * fastest;
  }

  #slowDown(accepted: number, pause: number): void {
    const gap = this.#gap || this.#faults.provenGap;
    // From one refusal to the next, a server takes what its rate allows, unless we began far below.
    const measured =
      !accepted || this.#doubling === fastest ? 0 : (now() - this.#cutAt) / (accepted + 0.5);
    this.#gap = Math.min(Math.max(gap * 1.25, Math.min(measured, gap * 3)), longestGap);
    this.#cutAt = now() + pause;
    this.#nextAt = now() + this.#gap;
    // The limit is near, so the rate now rises by 1% for each call at most.
    this.#doubling = Math.max(10_000, 70 * this.#gap);
  }
}
