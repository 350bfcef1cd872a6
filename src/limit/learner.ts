import { readCountedQuotas } from '../headers/quota-policy.js';
import { retryAfter, type ServerWait } from '../headers/wait-hint.js';
import { now } from '../time/clock.js';
import { type Feedback, isRefusal } from './feedback.js';
import { FlightLimit } from './flight-limit.js';
import { LearnedQuota, type Ticket } from './learned-quota.js';
import { startPause } from './pause.js';
import type { Place } from './place.js';
import type { Ending } from './rule.js';
import type { Decision } from './store.js';

// Refusals come quickly, so each of these without any answer lets four times as many through.
const silence = 500;
// What is known of an idle bucket is kept this long past its last reset.
const memory = 60_000;
// A server that invents names for its quotas must not fill our memory.
const mostQuotas = 32;

const unitsOf = (quota: LearnedQuota, cost: number): number => (quota.countsCalls ? 1 : cost);

/** All that `adaptiveLimit` has learned about one bucket. */
export class Learner {
  expiresAt = 0;
  #quotas = new Map<string, LearnedQuota>();
  #flightLimit = new FlightLimit();
  /** The kind of answer seen so far. Work that is not HTTP is never refused. */
  #heard: 'nothing' | 'http' | 'work' = 'nothing';
  #silentSince: number | undefined;
  #sent = 0;
  #inFlight = 0;
  #costInFlight = 0;

  /** How many may be in flight where no quota says. */
  get #allowance(): number {
    if (this.#heard === 'nothing') return 1;
    return this.#heard === 'work' || this.#quotas.size ? Infinity : this.#flightLimit.most;
  }

  take({ cost, maxRetryAfter }: Place): Decision<Ticket> {
    const time = now();
    let allowance = this.#allowance;
    for (const quota of this.#quotas.values()) {
      const need = quota.countsCalls ? this.#inFlight + 1 : this.#costInFlight + cost;
      // The tolerance is for the inexact sums of a refill.
      if (need <= quota.remaining + 1e-9) continue;
      // A cost beyond the whole limit would wait for ever, so the server gets to refuse it.
      const isHopeless = !this.#inFlight && need > quota.limit && quota.remaining > 0;
      if (quota.isDue || isHopeless) allowance = 1;
      else {
        const ordered = quota.timeTo(need);
        const wait = Math.min(ordered.wait, quota.timeToProbe);
        // An answer that is on its way may bring better news.
        if (!this.#inFlight) startPause(ordered).check(maxRetryAfter);
        return { wait };
      }
    }
    this.#silentSince ??= time;
    const age = time - this.#silentSince;
    const growth = this.#flightLimit.isKnown ? 1 : 4 ** Math.floor(age / silence);
    if (this.#inFlight >= allowance * growth) {
      return { wait: silence - (age % silence) };
    }
    this.#inFlight++;
    this.#costInFlight += cost;
    this.expiresAt = Infinity;
    return { slot: { cost, serial: ++this.#sent, sentAt: time } };
  }

  /** Gives the pause that follows, where a spent quota explains the outcome. */
  learn(ticket: Ticket, outcome: Feedback | Ending): ServerWait | undefined {
    if (ticket.hasEnded) return;
    ticket.hasEnded = true;
    this.#inFlight--;
    this.#costInFlight = this.#inFlight && this.#costInFlight - ticket.cost;
    const quotas = this.#quotas;
    let pause: ServerWait | undefined;
    if (typeof outcome === 'object') pause = this.#read(ticket, outcome);
    else if (outcome === 'lost') {
      for (const quota of quotas.values()) quota.assumeSpent(unitsOf(quota, ticket.cost));
    } else if (outcome === 'done') this.#heard = 'work';
    if (typeof outcome === 'object' || !this.#inFlight) this.#silentSince = undefined;
    if (!this.#inFlight) {
      const resets = [...quotas.values()].map((quota) => quota.timeToProbe);
      this.expiresAt = now() + Math.max(0, ...resets) + memory;
    }
    return pause;
  }

  #read(ticket: Ticket, { verdict, headers, pause }: Feedback): ServerWait | undefined {
    const wasRefused = isRefusal(verdict);
    if (verdict === 'accepted') this.#flightLimit.accepted(this.#inFlight);
    const named = headers ? readCountedQuotas(headers).slice(0, mostQuotas) : [];
    // An error page from a proxy says nothing about the quota behind it.
    const isTelling = named.length > 0 || verdict === 'accepted';
    if (isTelling) this.#heard = 'http';
    if (wasRefused && !named.length && this.#flightLimit.refused(this.#inFlight)) {
      return pause ?? { wait: 0, rounding: 0 };
    }
    if (!headers) return;
    for (const [name, quota] of this.#quotas) {
      // It was due for news, and the server no longer speaks of it.
      const isGone = isTelling && quota.isDue && !named.some((news) => news.name === name);
      if (isGone) this.#quotas.delete(name);
    }
    const hint = wasRefused ? retryAfter(headers) : undefined;
    let longest: ServerWait | undefined;
    for (const news of named) {
      const quota = this.#quotas.get(news.name) ?? new LearnedQuota(news);
      if (this.#quotas.size < mostQuotas) this.#quotas.set(news.name, quota);
      quota.update(news, ticket, this.#sent, wasRefused);
      // Only a quota with nothing left holds up cheaper calls too.
      const isShort = news.remaining < (wasRefused ? unitsOf(quota, ticket.cost) : 1e-9);
      if (!isShort) continue;
      if (hint) quota.dueIn(hint.wait);
      const wait = quota.timeTo(Math.min(1, ticket.cost));
      if (!longest || wait.wait > longest.wait) longest = wait;
    }
    // Without a reset to wait for, the wait has to be found by trial.
    if (wasRefused && named.every(({ reset }) => !reset)) return;
    return longest && (hint ? pause : longest);
  }
}
