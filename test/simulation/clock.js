const epoch = Date.parse('2026-01-15T12:00:00Z');
const longestRun = { ms: 6 * 3_600_000, timers: 20_000 };

/** Lets every promise and stream get as far as it can. */
export const flush = () => new Promise(setImmediate);

class Timer {
  holdsProcess = true;
  constructor(at, fire, isOurs) {
    Object.assign(this, { at, fire, isOurs });
  }
  unref() {
    this.holdsProcess = false;
  }
}

/** Fake time for one schedule. It is cheaper than Vitest's, and knows whose each timer is. */
export class Clock {
  now = 0;
  timers = new Set();

  wallTime = () => epoch + Math.floor(this.now);
  clear = (timer) => this.timers.delete(timer);
  /** A timer of the simulation's own. */
  after = (ms, fire) => this.#add(ms, fire, true);
  sleep = (ms) => new Promise((resolve) => this.after(ms, resolve));
  /** A timer of the library's. As in Node, it takes a millisecond at least. */
  setTimeout = (fire, ms, ...args) => this.#add(Math.max(ms || 0, 1), () => fire(...args), false);

  #add(ms, fire, isOurs) {
    const timer = new Timer(this.now + ms, fire, isOurs);
    this.timers.add(timer);
    return timer;
  }

  /** Fires timers in order until `isDone()`. Gives false if they run out first, or never do. */
  async runUntil(isDone) {
    const end = this.now + longestRun.ms;
    for (let fired = 0; fired < longestRun.timers; fired++) {
      await flush();
      if (isDone()) return true;
      let next;
      for (const timer of this.timers) if (!next || timer.at < next.at) next = timer;
      if (!next || next.at > end) break;
      this.timers.delete(next);
      this.now = next.at;
      next.fire();
    }
    return false;
  }
}
