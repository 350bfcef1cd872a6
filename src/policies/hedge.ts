import { waitHint } from '../headers/wait-hint.js';
import type { HttpCall } from '../http/call.js';
import type { Next, Policy } from '../http/policy.js';
import { isStream } from '../http/request-body.js';
import { discard } from '../http/response-body.js';
import { checkKeys } from '../options/check.js';
import { retryBudget } from '../retry/budget.js';
import type { OutgoingRequest } from '../retry/failure.js';
import { transient } from '../retry/transient.js';
import { now } from '../time/clock.js';
import { follow } from '../time/deadline.js';
import { checkDuration } from '../time/duration.js';
import { expiringMap } from '../time/expiring-map.js';
import { startTimer, type Timer } from '../time/timer.js';
import { builtIn, hedgeRank } from './built-in.js';

/** The options of `hedge`. */
export interface HedgeOptions {
  /**
   * Milliseconds from the send to the second request.
   * @default the 95th percentile of the origin's last 200 answers, once there are 20
   */
  after?: number | undefined;
}

const leastSamples = 20;
const mostSamples = 200;
const memory = 600_000;

function percentile95(samples: number[]): number | undefined {
  if (samples.length < leastSamples) return undefined;
  // One more, so that an answer right at the percentile is not raced.
  return (Float64Array.from(samples).sort()[Math.ceil(samples.length * 0.95) - 1] ?? 0) + 1;
}

/** Of two bad answers, the one that asks for the longer wait must be heard. */
const worse = (a: Response, b: Response): [kept: Response, dropped: Response] =>
  (waitHint(b) ?? 0) > (waitHint(a) ?? 0) ? [b, a] : [a, b];

interface Race {
  delay: number | undefined;
  mayHedge(): boolean;
  onAnswer?(latency: number): void;
}

function race(request: OutgoingRequest, next: Next, call: HttpCall, rules: Race) {
  let running = 0;
  let timer: Timer | undefined;
  let sentAt = now();
  let bad: Response | undefined;
  let decided = false;
  let sentAtHedge: number | undefined;
  const controllers: AbortController[] = [];

  return new Promise<Response>((resolve, reject) => {
    async function run(): Promise<void> {
      const controller = new AbortController();
      controllers.push(controller);
      running++;
      let response: Response | undefined;
      let error: unknown;
      try {
        response = await next({ ...request, signal: follow(controller.signal, request.signal) });
      } catch (thrown) {
        error = thrown;
      }
      running--;
      // A hedge that still waits for the limiter must not hold back the answer that we have.
      const isAlone = controller === controllers[0] && call.sent === sentAtHedge;
      timer?.stop();
      if (decided) return discard(response);
      if (
        response &&
        response.status < 500 &&
        !(response.status >= 400 && transient({ response }))
      ) {
        decided = true;
        rules.onAnswer?.(now() - sentAt);
        for (const other of controllers) if (other !== controller) other.abort();
        discard(bad);
        return resolve(response);
      }
      if (response && bad) {
        const [kept, dropped] = worse(bad, response);
        bad = kept;
        discard(dropped);
      }
      bad ??= response;
      if (running && !isAlone) return;
      if (running) controllers[1]?.abort();
      decided = true;
      if (bad) resolve(bad);
      else reject(error);
    }

    // Time in the limiter's queue is no reason to hedge: the second request would queue too.
    call.onSend = () => {
      call.onSend = undefined;
      sentAt = now();
      const { delay } = rules;
      if (delay === undefined) return;
      timer = startTimer(delay, () => {
        if (request.signal?.aborted || !rules.mayHedge()) return;
        sentAtHedge = call.sent;
        call.emit({ type: 'hedge', delay });
        run();
      });
    };
    run();
  }).finally(() => {
    call.onSend = undefined;
    // The last request to be answered need not be the one whose answer we give.
    if (controllers[1]) call.wire = undefined;
  });
}

/**
 * Sends a second request when a read is slow. The first good answer wins, and the other request is
 * aborted. Hedges stay within 10% of calls, plus a reserve of 5.
 *
 * @example
 * createClient({ use: [hedge({ after: 200 })] });
 */
export function hedge(options: HedgeOptions = {}): Policy {
  const { after } = options;
  checkKeys('hedge', options, ['after']);
  if (after !== undefined) checkDuration('after', after);
  const budget = retryBudget({ ratio: 0.1, reserve: 5 });
  const histories = expiringMap(() => ({ samples: [] as number[], expiresAt: 0 }));

  return builtIn(hedgeRank, {
    attempt(request, next, call) {
      const isRead = /^(GET|HEAD|OPTIONS|QUERY)$/.test(request.method);
      if (!isRead || isStream(request.body)) return next(request);
      if (call.attempt === 1) budget.recordCall();
      const mayHedge = budget.tryRetry;
      if (after !== undefined) return race(request, next, call, { delay: after, mayHedge });
      const history = histories(new URL(request.url).origin);
      const { samples } = history;
      history.expiresAt = now() + memory;
      return race(request, next, call, {
        delay: percentile95(samples),
        mayHedge,
        onAnswer(latency) {
          if (samples.push(latency) > mostSamples) samples.shift();
        },
      });
    },
  });
}
