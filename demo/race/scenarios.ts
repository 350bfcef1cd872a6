import * as faults from '../api/faults.ts';
import { duration } from '../format.ts';

export interface Scenario {
  label: string;
  story: string;
  fault(): faults.Fault;
  calls: number;
  /** Milliseconds from the start of one call to the start of the next. */
  gap: number;
  /** When the server is down. Such a scenario also tries a circuit breaker. */
  outage?: { from: number; to: number };
  /** Whether steadfetch uses `resumeDownloads`. */
  resumes?: boolean;
}

const { bucket, outage, quota } = faults;

const all = {
  flaky: {
    label: 'Random 503s',
    story: 'Each request has an even chance of a 503. steadfetch backs off and tries again.',
    fault: faults.flaky,
    calls: 8,
    gap: 100,
  },
  busy: {
    label: '429 with Retry-After',
    story: 'The server tells some callers when to come back. steadfetch never returns early.',
    fault: faults.busy,
    calls: 8,
    gap: 100,
  },
  hang: {
    label: 'A hang',
    story: 'Some requests get no answer. Both clients time out, and steadfetch tries again.',
    fault: faults.hanging,
    calls: 8,
    gap: 100,
  },
  cut: {
    label: 'A cut body',
    story:
      'Some 200s break halfway. steadfetch reads the body inside the attempt, so it can retry.',
    fault: faults.cutting,
    calls: 8,
    gap: 100,
  },
  download: {
    label: 'A cut download',
    story:
      'No connection lasts for a whole file, so starting again is no use. resumeDownloads asks for the rest.',
    fault: faults.dropping,
    calls: 8,
    gap: 100,
    resumes: true,
  },
  outage: {
    label: 'An outage',
    story: `The server is down for ${duration(outage.to - outage.from)} (shaded). Retries get through it but add load, which a circuit breaker holds back.`,
    fault: faults.down,
    calls: 20,
    gap: 200,
    outage,
  },
  quota: {
    label: 'A burst against a quota',
    story: `Three times the quota of ${quota.limit} a second, all at once. Pick a limit: slidingWindow is told the quota, and adaptiveLimit learns it from the headers.`,
    fault: faults.metered,
    calls: 3 * quota.limit,
    gap: 0,
  },
  nginx: {
    label: 'nginx’s rate limit',
    story: `The server lets ${bucket.burst} in at once, then one every ${bucket.window / bucket.limit} ms, and answers the rest with a bare 503. Pick a limit: tokenBucket fits it, and the others slow down when refused.`,
    fault: faults.refilling,
    calls: 3 * bucket.limit,
    gap: 0,
  },
} satisfies Record<string, Scenario>;

export const scenarios: Record<keyof typeof all, Scenario> = all;
