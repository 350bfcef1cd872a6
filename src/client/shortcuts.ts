import { bufferLimits } from '../http/body-limits.js';
import { guard, guardOf, type ReadMethod, readMethods } from '../http/guarded-response.js';
import { isArriving } from '../http/response.js';
import { abortable } from '../time/abort.js';
import type { Bridge } from './bridge.js';
import type { ResponsePromise } from './ky.js';
import { redactKyError } from './ky-hooks.js';
import { explainSyntaxError } from './text.js';

type Read = (method: ReadMethod, schema?: unknown) => Promise<unknown>;

/** Gives a promise `.json()` and its kin. */
export function withShortcuts(result: Promise<Response>, read: Read): ResponsePromise {
  for (const method of readMethods) {
    Object(result)[method] = (schema: unknown) => read(method, schema);
  }
  return result as ResponsePromise;
}

/** Reads a call's body with ky's own shortcut, within our limits and with our errors. */
export function readerOf(bridge: Bridge, fromKy: ResponsePromise, result: Promise<Response>): Read {
  const { call, settings } = bridge.scope;
  return async (method, schema) => {
    const read = () => (fromKy[method] as (schema: unknown) => Promise<unknown>)(schema);
    bridge.startBuffering();
    // ky's shortcut sets the `Accept` header, so it must be called before the request goes out.
    const early = bridge.hasAnswered ? undefined : read();
    early?.catch(() => {});
    const response = await result;
    // After the headers it is too late to retry the body, but not to bound it.
    if (!early && isArriving(response)) {
      const limits = guardOf(response);
      // A body that resumes watches its own silences.
      const own = limits?.resumes && { silence: false as const };
      guard(response, { ...limits, ...bufferLimits(settings, response), ...own });
    }
    try {
      return await abortable(early ?? read(), bridge.signal).catch(bridge.rethrow);
    } catch (error) {
      throw redactKyError(explainSyntaxError(error, response, bridge.url));
    } finally {
      call.deadline?.stop();
    }
  };
}
