import { redactedError } from '../http/errors.js';
import { isArriving } from '../http/response.js';
import { loosen } from '../platform/any-signal.js';
import { mayHaveBody } from '../platform/requests.js';
import { abortable } from '../time/abort.js';
import { unlessSilent } from '../time/silence.js';
import { asRequest, Bridge } from './bridge.js';
import type { KyInput, KyInstance, KyOptions, ResponsePromise } from './ky.js';
import { redactKyError } from './ky-hooks.js';
import type { ClientSettings } from './options.js';
import { readerOf, withShortcuts } from './shortcuts.js';

/** Makes one call: ky builds the request and parses the response, and the pipeline sends it. */
export function callThrough(
  ky: KyInstance,
  input: KyInput,
  given: KyOptions,
  client: ClientSettings,
): ResponsePromise {
  const source = asRequest(input);
  // ky uses up a `Request`, which its owner may want to send again. In Next's edge runtime a bare
  // clone is no instance of `Request`, and ky would refuse it.
  const target = source && mayHaveBody(source) ? new Request(source.clone()) : input;
  // A call's own hooks are merged first, so that they cannot clear ours.
  const instance = 'hooks' in given ? ky.extend({ hooks: given.hooks }) : ky;
  const bridge = new Bridge(input, client);
  const options = bridge.kyOptions(given);
  const { call } = bridge.scope;
  let fromKy: ResponsePromise;
  try {
    fromKy = instance(target, options);
  } catch (error) {
    call.fail(error);
    throw error;
  }

  /** ky lets `beforeError` hooks run past an abort. They get one tick, and only to reword a timeout. */
  async function letHooksReword(error: unknown): Promise<never> {
    if (call.failureReason === 'timeout') await unlessSilent(0, 1, () => fromKy);
    throw error;
  }

  async function finish(): Promise<Response> {
    let response: Response | undefined;
    try {
      const delivered = fromKy.then(bridge.deliver);
      // The pipeline ends at an abort by itself, but a hook or a parser may hang outside it.
      response = await (client.hasHooks || client.hasOwnParser
        ? abortable(delivered, bridge.signal).catch(letHooksReword)
        : delivered);
      return response;
    } catch (thrown) {
      const { built, signal, url } = bridge;
      const error = built || signal?.aborted ? redactKyError(thrown) : redactedError(thrown, url);
      if (signal?.aborted) call.giveUp('aborted');
      call.fail(error);
      throw error;
    } finally {
      // In React Native, ky leaves a listener on its signal.
      if (options.signal && !(response && isArriving(response))) loosen(options.signal);
    }
  }

  const result = finish();
  return withShortcuts(result, readerOf(bridge, fromKy, result));
}
