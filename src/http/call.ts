import { Call } from '../retry/call.js';
import type { OutgoingRequest } from '../retry/failure.js';
import { redactUrl } from '../retry/redact.js';
import type { OptionalSignal } from '../time/abort.js';
import type { Settings } from './options.js';

/** Hears of each chunk of a body, and of its end (no chunk). */
export type Meter = (chunk?: Uint8Array) => void;

/** The state of one HTTP call. */
export class HttpCall extends Call {
  declare settings: Settings;
  declare transport: NonNullable<Settings['fetch']>;
  /** No wait for a retry may end later than this. */
  declare endsAt: number;
  declare bufferBody: boolean | undefined;
  /** Whether the body is one whose upload may take any time. */
  declare uploads: boolean | undefined;
  declare meter: ((response: Response) => Meter) | undefined;
  /** Called when a request leaves the limiter for the wire. */
  declare onSend: (() => void) | undefined;

  constructor(settings: Settings, signal: OptionalSignal) {
    const { onEvent, name, totalTimeout } = settings;
    super({ onEvent, name, totalTimeout, signal });
    this.settings = settings;
    this.transport = settings.fetch ?? fetch;
    this.endsAt = this.start + (totalTimeout || Infinity);
    this.bufferBody = settings.bufferBody;
    for (const policy of settings.use) policy.begin?.(this);
  }

  label({ method, url }: Pick<OutgoingRequest, 'method' | 'url'>): void {
    if (this.onEvent) this.labels = { ...this.labels, method, url: redactUrl(url) };
  }

  succeed(response: Response): Response {
    // The deadline goes on to cover a body that has yet to arrive.
    if (this.deadline && !this.bufferBody && response.body) this.deadline.unref();
    else this.deadline?.stop();
    this.end(
      response.status < 400
        ? { type: 'success', response }
        : { type: 'failure', reason: this.reason ?? 'permanent', response },
    );
    return response;
  }
}
