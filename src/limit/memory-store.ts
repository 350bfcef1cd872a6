import { now } from '../time/clock.js';
import { expiringMap } from '../time/expiring-map.js';
import { type Link, List } from './list.js';
import type { LimitStore } from './store.js';

interface Slot {
  cost: number;
  /** When its windows start. */
  start: number;
  /** Its place among the slots in flight, while it has one. */
  link?: Link<Slot> | undefined;
}

/** The settled slots that one rate still counts, and the cost of those and of the ones in flight. */
interface Window {
  slots: List<Slot>;
  used: number;
}

interface Log {
  inFlight: List<Slot>;
  windows: Window[];
  pausedUntil: number;
  expiresAt: number;
}

function land(log: Log, slot: Slot): void {
  if (slot.link) log.inFlight.remove(slot.link);
  slot.link = undefined;
  for (const { slots } of log.windows) slots.push(slot);
}

/** An exact log for one limiter. Slots land in the order of their start, so no list needs a sort. */
export function memoryStore(): LimitStore<Slot> {
  const logs = expiringMap<Log>(() => ({
    inFlight: new List(),
    windows: [],
    pausedUntil: 0,
    expiresAt: 0,
  }));

  function open(key: string, time: number): Log {
    const log = logs(key);
    for (let link = log.inFlight.first; link && link.value.start <= time; link = link.next) {
      land(log, link.value);
    }
    return log;
  }

  return {
    take(key, { rates, cost, margin }) {
      const time = now();
      const log = open(key, time);
      if (log.pausedUntil > time) return { wait: log.pausedUntil - time, paused: true };
      let wait = 0;
      rates.forEach(({ limit, window }, index) => {
        log.windows[index] ??= { slots: new List(), used: 0 };
        const counted = log.windows[index];
        let link = counted.slots.first;
        for (; link && link.value.start + window <= time; link = link.next) {
          counted.used -= link.value.cost;
          counted.slots.remove(link);
        }
        // The tolerance is for fractional costs, whose sums are inexact.
        for (let excess = counted.used + cost - limit; excess > 1e-9; link = link?.next) {
          wait = Math.max(wait, (link?.value.start ?? time) + window - time);
          excess -= link?.value.cost ?? excess;
        }
        log.expiresAt = Math.max(log.expiresAt, time + margin + window);
      });
      if (wait) return { wait };
      const slot: Slot = { cost, start: time + margin };
      slot.link = log.inFlight.push(slot);
      for (const counted of log.windows) counted.used += cost;
      return { slot };
    },
    settle(key, slot) {
      const time = now();
      const log = open(key, time);
      if (!slot.link || slot.start <= time) return;
      slot.start = time;
      land(log, slot);
    },
    refund(key, slot) {
      const log = open(key, now());
      if (!slot.link || slot.start <= now()) return;
      for (const counted of log.windows) counted.used -= slot.cost;
      log.inFlight.remove(slot.link);
      slot.link = undefined;
    },
    pause(key, ms) {
      const log = logs(key);
      log.pausedUntil = Math.max(log.pausedUntil, now() + ms);
      log.expiresAt = Math.max(log.expiresAt, log.pausedUntil);
    },
  };
}
