import type { ServerWait } from '../headers/wait-hint.js';
import type { OutgoingRequest } from '../retry/failure.js';
import type { LimitedCall, Permit } from './admission.js';
import type { Feedback } from './gate.js';
import { Lease } from './lease.js';
import { nextSerial, rankOf } from './place.js';
import { type Need, together } from './together.js';

/** What a request needs of one limiter, and how that limiter takes its answer. */
export interface RequestNeed extends Need {
  /** Whether the user has split the limiter into buckets. */
  isKeyed: boolean;
  holdsBody: boolean;
  read(response: Response): Feedback;
  pauseAll(pause: ServerWait): void;
}

/** Gives a function that waits for a request's slots, and reports its answer to each limiter. */
export function permits() {
  const waitForAll = together();
  const histories = new WeakMap<LimitedCall, { serial: number; refusals: number }>();

  return async (request: OutgoingRequest, call: LimitedCall, needs: RequestNeed[]) => {
    const { signal, priority } = request;
    const history = histories.get(call) ?? { serial: nextSerial(), refusals: 0 };
    histories.set(call, history);
    // A refused call keeps its place. But if it were always first, it would take every refusal.
    if (history.refusals > 1) history.serial = nextSerial();

    let endWait: (() => void) | undefined;
    const onWait = (delay: number | undefined): void => {
      if (endWait) return;
      const ended = new Promise<void>((resolve) => {
        endWait = resolve;
      });
      call.emit({ type: 'throttle', delay, ended });
    };
    const { maxRetryAfter } = call;
    const place = { rank: rankOf(priority), serial: history.serial, maxRetryAfter, onWait };
    const [first] = needs;
    let leases: Lease[];
    try {
      leases =
        first && needs.length === 1
          ? [await new Lease(first.bucket()).wait({ ...place, cost: first.cost }, signal)]
          : await waitForAll(needs, place, signal);
    } finally {
      endWait?.();
    }

    const permit: Permit = {
      holdsBody: needs.some(({ holdsBody }) => holdsBody),
      answered(response) {
        const hasKeyed = needs.some(({ isKeyed }) => isKeyed);
        needs.forEach((need, index) => {
          const lease = leases[index];
          const feedback = need.read(response);
          if (!index && feedback.verdict !== 'accepted') history.refusals++;
          // What one route says must not hold up the limiter that all routes share.
          const isForOthers = hasKeyed && !need.isKeyed && !feedback.isGlobal;
          const pause = lease?.answered(isForOthers ? withoutNews(feedback) : feedback);
          if (pause && feedback.isGlobal) need.pauseAll(pause);
          // Only some of the limiters may be meant to wait for the body.
          if (permit.holdsBody && !need.holdsBody) lease?.release('done');
        });
      },
      release(wasSent) {
        for (const lease of leases) lease.release(wasSent ? 'lost' : 'unsent');
      },
    };
    return permit;
  };
}

const withoutNews = ({ verdict }: Feedback): Feedback => ({
  verdict: verdict === 'accepted' ? verdict : 'failed',
  pause: undefined,
  isGlobal: false,
  headers: undefined,
});
