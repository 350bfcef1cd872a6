import { isolatesRequests } from '../platform/workers.js';
import { now } from '../time/clock.js';

// Probes are this far apart, and further while earlier ones are unanswered.
const probeEvery = 500;
const longestProbeGap = 5000;
// A failure with no probe under way says nothing about Redis after this long.
const memory = 1000;

/**
 * Remembers that Redis is out of reach, so that calls need not each wait to find that out. It has
 * no timer: calls set off the probes, and a probe in the client's offline queue is answered as
 * soon as the client has reconnected.
 */
export class Outage {
  #probe: () => Promise<unknown>;
  #error: Error | undefined;
  #failedAt = 0;
  #probedAt = -Infinity;
  /** The unanswered probes. An outage's end drops them, as a client may lose a command for good. */
  #probes = new Set<Promise<unknown>>();

  constructor(probe: () => Promise<unknown>) {
    this.#probe = probe;
  }

  begin(error: Error): void {
    this.#error = error;
    this.#failedAt = now();
    this.#sendProbe();
  }

  end(): void {
    if (!this.#error) return;
    this.#error = undefined;
    this.#probedAt = -Infinity;
    this.#probes = new Set();
  }

  /** The error that began the outage, while it lasts. */
  check(): Error | undefined {
    if (!this.#error || (!this.#probes.size && now() - this.#failedAt > memory)) return undefined;
    this.#sendProbe();
    return this.#error;
  }

  #sendProbe(): void {
    // On Workers a probe would end with the request that set it off, and never be answered.
    if (isolatesRequests()) return;
    const probes = this.#probes;
    // Unanswered probes pile up in the client, so they grow rarer.
    const gap = Math.min(probeEvery * Math.max(1, probes.size), longestProbeGap);
    if (now() - this.#probedAt < gap) return;
    this.#probedAt = now();
    const probe = this.#probe().then(
      () => this.end(),
      () => {
        probes.delete(probe);
        this.#failedAt = now();
      },
    );
    probes.add(probe);
  }
}
