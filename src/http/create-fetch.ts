import { checkKeys, checkSignal } from '../options/check.js';
import { abortable } from '../time/abort.js';
import { HttpCall } from './call.js';
import { type FetchOptions, mergeSettings, optionNames, splitOptions } from './options.js';
import { pipeline } from './pipeline.js';
import { inherit, mayHaveBody, readBody, toOutgoing } from './request.js';
import { isUpload } from './request-body.js';
import { isArriving, keepAlive } from './response-body.js';

/** Assignable to `typeof fetch`. Its `init` also takes our options, for one call. */
export type ResilientFetch = (
  input: string | URL | Request,
  init?: RequestInit & FetchOptions,
) => Promise<Response>;

/**
 * A drop-in `fetch` that retries, waits as the server asks, and times out. Like fetch, it resolves
 * with the last response whatever its status.
 *
 * @example
 * const resilientFetch = createFetch({ retry: exponentialBackoff(), totalTimeout: 30_000 });
 * const response = await resilientFetch('/api/users/1');
 */
export function createFetch(options: FetchOptions = {}): ResilientFetch {
  checkKeys('createFetch', options, optionNames);
  const defaults = mergeSettings(options);

  return async (input, overrides) => {
    const [settings, init] = splitOptions(defaults, overrides);
    const source = typeof input === 'object' && 'clone' in input ? input : undefined;
    const { signal = source?.signal } = init;
    checkSignal(signal);
    const call = new HttpCall(settings, signal);
    try {
      call.uploads = isUpload(init.body);
      if (source) {
        inherit(init, source);
        if (init.body == null && mayHaveBody(source)) {
          init.body = await readBody(source.clone(), call.signal);
        }
      }
      const request = toOutgoing(source?.url ?? `${input}`, init);
      const response = await abortable(pipeline(request, call), call.signal);
      if (source) keepAlive(source, response);
      return call.succeed(response, !!call.deadline && isArriving(response));
    } catch (error) {
      call.fail(error);
      throw error;
    }
  };
}
