import { readCountedQuotas } from '../headers/quota-policy.js';
import { waitHint } from '../headers/wait-hint.js';
import { now } from '../time/clock.js';
import { type Answer, longestPause, type Outcome } from './gate.js';
import { type LearnedQuota, renewQuota, updateQuota } from './learned-quota.js';
import { Pacer, type Round } from './pacer.js';

export interface Ticket {
  cost: number;
  serial: number;
  sentAt: number;
  round: Round;
}

// An unanswered probe lets four times as many through after each of these.
const probePatience = 500;
// What is known of an idle bucket is kept this long past its last reset.
const memory = 60_000;
// A server that invents names for its quotas must not fill our memory.
const mostQuotas = 32;

/** Beside a quota of tokens, one of requests counts each call as 1, whatever its cost. */
const countsCalls = (name: string): boolean => /request/i.test(name);

/** All that `adaptiveLimit` has learned about one bucket. */
export class Learner {
  expiresAt = 0;
  #quotas = new Map<string, LearnedQuota>();
  #pacer = new Pacer();
  #answered = false;
  #probeAt: number | undefined;
  #sent = 0;
  #inFlight = 0;
  #costInFlight = 0;

  take(cost: number): Answer {
    const time = now();
    let unknown = !this.#answered;
    let wait = this.#pacer.wait(time);
    for (const [name, quota] of this.#quotas) {
      renewQuota(quota, this.#sent, time);
      unknown ||= Number.isNaN(quota.remaining);
      const need = countsCalls(name) ? this.#inFlight + 1 : this.#costInFlight + cost;
      // A cost beyond the whole limit would wait for ever, so the server gets to refuse it.
      const hopeless = !this.#inFlight && need > quota.limit && quota.remaining > 0;
      if (!(need > quota.remaining) || hopeless) continue;
      if (!this.#inFlight) {
        const left = quota.resetAt - time;
        return quota.remaining ? { wait: left, tooCostly: true } : { wait: left, paused: true };
      }
      wait = Math.max(wait, quota.resetAt - time);
    }
    if (wait > 0) return { wait };
    if (unknown) {
      this.#probeAt ??= time;
      const age = time - this.#probeAt;
      const allowed = 4 ** Math.floor(age / probePatience);
      if (this.#inFlight >= allowed) return { wait: probePatience - (age % probePatience) };
    }
    this.#inFlight++;
    this.#costInFlight += cost;
    this.expiresAt = Infinity;
    const round = this.#pacer.sent(cost, time);
    return { slot: { cost, serial: ++this.#sent, sentAt: time, round } };
  }

  learn(ticket: Ticket, outcome: Outcome | 'unsent'): void {
    const time = now();
    this.#inFlight--;
    this.#costInFlight = this.#inFlight && this.#costInFlight - ticket.cost;
    if (outcome === 'lost') this.#assumeCounted(ticket);
    else if (outcome === 'done') this.#answered = true;
    else if (outcome !== 'unsent') this.#read(ticket, outcome, time);
    if (typeof outcome !== 'string' || !this.#inFlight) this.#probeAt = undefined;
    if (this.#inFlight) return;
    const resets = [...this.#quotas.values()].map(({ resetAt }) => resetAt);
    this.expiresAt = Math.max(time + Math.max(0, this.#pacer.wait(time)), ...resets) + memory;
  }

  /** A request that got no answer may have been counted. One is left over, to find out. */
  #assumeCounted({ cost }: Ticket): void {
    for (const [name, quota] of this.#quotas) {
      const spent = countsCalls(name) ? 1 : cost;
      if (quota.remaining > spent) quota.remaining = Math.max(spent, quota.remaining - spent);
    }
  }

  #read(ticket: Ticket, response: Response, time: number): void {
    const quotas = readCountedQuotas(response.headers);
    const isSpent = quotas.some(
      ({ name, remaining }) => remaining < (countsCalls(name) ? 1 : ticket.cost),
    );
    const refused = response.status === 429 || (response.status === 403 && isSpent);
    // An error page from a proxy says nothing about the quota behind it.
    const telling = quotas.length > 0 || response.status < 500;
    this.#answered ||= telling;
    for (const news of quotas.slice(0, mostQuotas)) {
      const known = this.#quotas.get(news.name);
      if (!known && this.#quotas.size >= mostQuotas) continue;
      const quota = updateQuota(known, news, ticket.serial, this.#sent, time);
      if (refused && quota.refilled) quota.refills = false;
      this.#quotas.set(news.name, quota);
    }
    for (const [name, quota] of this.#quotas) {
      // It was due for news, and the server no longer speaks of it.
      if (telling && Number.isNaN(quota.remaining)) this.#quotas.delete(name);
    }
    if (refused && !isSpent) {
      const hint = Math.min(waitHint(response) ?? 0, longestPause);
      this.#pacer.refused(ticket.round, ticket.cost, ticket.sentAt, time, hint);
    }
  }
}
