import type { OptionalSignal } from '../platform/abort.js';
import { isSet } from '../retry/call.js';
import { transportErrors } from '../retry/transient.js';
import { abortable } from '../time/abort.js';
import { follow, timeoutError } from '../time/deadline.js';
import { startTimer } from '../time/timer.js';

/** One request on the network: its own signal, and a watch on its silences. */
export class Wire {
  declare signal: AbortSignal;
  #controller = new AbortController();
  #hasParent: boolean;
  #lastFailure: unknown;

  constructor(parent: OptionalSignal, lastFailure: unknown) {
    const own = this.#controller.signal;
    this.signal = parent ? follow(own, parent) : own;
    this.#hasParent = !!parent;
    this.#lastFailure = lastFailure;
  }

  /** Waits for a step of the transport, and aborts the request if that takes too long. */
  watch<T>(step: Promise<T>, timeout: number | false): Promise<T> {
    const { signal } = this;
    return new Promise((resolve, reject) => {
      const expire = (): void => {
        this.#controller.abort(timeoutError(timeout as number, 'attempt', this.#lastFailure));
        reject(signal.reason);
      };
      const timer = isSet(timeout) ? startTimer(timeout, expire) : undefined;
      // Without a parent, only the timer can abort, and that needs no listener.
      (this.#hasParent ? abortable(step, signal) : step).then(
        (value) => {
          timer?.stop();
          resolve(value);
        },
        (error: unknown) => {
          timer?.stop();
          if (!signal.aborted && Object(error) === error) transportErrors.add(error as object);
          reject(error);
        },
      );
    });
  }

  /** Firefox keeps a cancelled body's connection, and holds back the retry, until this is done. */
  hangUp(): void {
    this.#controller.abort();
  }
}
