import { redactUrl } from '../options/redact.js';
import type { OptionalSignal } from '../platform/abort.js';
import { Call } from '../retry/call.js';
import type { OutgoingRequest } from '../retry/failure.js';
import { now } from '../time/clock.js';
import { follow } from '../time/deadline.js';
import type { Settings } from './options.js';
import type { Wire } from './wire.js';

export const defaultTimeout = 10_000;

/** Hears of each chunk of a body, and of its end (no chunk). */
export type Meter = (chunk?: Uint8Array) => void;

/** The state of one HTTP call. */
export class HttpCall extends Call {
  declare settings: Settings;
  declare transport: NonNullable<Settings['fetch']>;
  /** No wait for a retry may end later than this. */
  declare endsAt: number;
  declare bufferBody: boolean | undefined;
  /** Stands in for the copy of a buffered success, where nobody needs a whole `Response`. */
  declare replay: ((response: Response, chunks: Uint8Array[]) => Response) | undefined;
  /** Set once a response has been handed on unbuffered. */
  declare streams: boolean | undefined;
  /** The request that was last answered, while no other call shares its response. */
  declare wire: Wire | undefined;
  /** Whether the body is one whose upload may take any time. */
  declare uploads: boolean | undefined;
  declare meter: ((response: Response) => Meter) | undefined;
  /** The number of requests that have left the limiter for the wire. */
  sent = 0;
  /** Called when a request leaves the limiter for the wire. */
  declare onSend: (() => void) | undefined;

  constructor(settings: Settings, signal: OptionalSignal) {
    const { onEvent, name, totalTimeout, retry, use } = settings;
    // The clock is read only where somebody can ask for `elapsed`.
    const isTimed = onEvent || totalTimeout || retry.retryIf || retry.onRetry || use.length;
    // Adding a listener is linear in those already there, and a limiter can hold many calls.
    const own = signal && settings.rateLimit ? follow(signal) : signal;
    super({ onEvent, name, totalTimeout, signal: own }, isTimed ? now() : 0);
    this.settings = settings;
    this.transport = settings.fetch ?? fetch;
    this.endsAt = this.start + (totalTimeout || Infinity);
    this.bufferBody = settings.bufferBody;
    for (const policy of use) policy.begin?.(this);
  }

  label({ method, url }: Pick<OutgoingRequest, 'method' | 'url'>): void {
    if (this.onEvent) this.labels = { ...this.labels, method, url: redactUrl(url) };
  }

  succeed(response: Response, isArriving: boolean): Response {
    // The deadline goes on to cover a body that has yet to arrive.
    if (isArriving) this.deadline?.unref();
    else this.deadline?.stop();
    this.end(
      response.status < 400
        ? { type: 'success', response }
        : { type: 'failure', reason: this.reason ?? 'permanent', response },
    );
    return response;
  }
}
