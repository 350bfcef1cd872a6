import { checkFunction } from '../options/check.js';
import { describeFailure } from '../options/redact.js';
import type { CallEvent } from './events.js';

/** Where `logEvents` writes. */
export interface Logger {
  warn(message: string): void;
  error(message: string): void;
}

// Bounds the memory of a listener that never hears how some calls end.
const remembered = 1000;

/**
 * An `onEvent` listener that logs a line for each retry and each failure. A retry for the same
 * cause as the call's last one is left out.
 *
 * @example
 * createClient({ name: 'billing', onEvent: logEvents() });
 */
export function logEvents(logger: Logger = console): (event: CallEvent) => void {
  checkFunction('logger.warn', logger?.warn);
  checkFunction('logger.error', logger.error);
  const lastCause = new Map<string, string>();
  return (event) => {
    const { id, attempt } = event;
    const label = [event.name ?? 'steadfetch', event.method, event.url].filter(Boolean).join(' ');
    if (event.type === 'retry') {
      const cause = describeFailure(event);
      if (lastCause.get(id) === cause) return;
      if (lastCause.size >= remembered) lastCause.clear();
      lastCause.set(id, cause);
      const wait = `${Math.round(event.delay)} ms (${event.source})`;
      logger.warn(`${label}: attempt ${attempt} failed with ${cause}; retrying in ${wait}`);
    } else if (event.type === 'failure') {
      lastCause.delete(id);
      const cause = describeFailure(event);
      logger.error(`${label}: gave up after attempt ${attempt} (${event.reason}) with ${cause}`);
    } else if (event.type === 'success') {
      lastCause.delete(id);
    }
  };
}
