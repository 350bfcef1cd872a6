import { checkCallbacks, checkSignal } from '../options/check.js';
import { follow } from '../time/deadline.js';
import { HttpCall } from './call.js';
import { mistake } from './errors.js';
import type { KyHooks, KyInput, KyInstance, KyOptions, ResponsePromise } from './ky.js';
import {
  bridge,
  createKy,
  drain,
  guardInitHooks,
  type Handover,
  retryHookRefusal,
} from './ky-bridge.js';
import { type FetchOptions, mergeSettings, type Settings, splitOptions } from './options.js';
import { snapshot } from './request-body.js';
import { keepAlive } from './response-body.js';

/** ky's options, with ours in place of its retries and timeouts. */
export interface ClientOptions extends FetchOptions, Omit<KyOptions, keyof FetchOptions | 'hooks'> {
  /** ky's hooks, which run once for each call. For `beforeRetry`, use `retry.onRetry`. */
  hooks?: Omit<KyHooks, 'beforeRetry'> | undefined;
}

type Send = <T = unknown>(input: KyInput, options?: ClientOptions) => ResponsePromise<T>;

const verbs = ['get', 'post', 'put', 'patch', 'head', 'delete', 'query'] as const;

/** ky's surface: call it, or one of its verbs, and read the body with a shortcut like `.json()`. */
export interface Client extends Send, Record<(typeof verbs)[number], Send> {
  /** A client with more defaults. It shares this one's limiter and policies. */
  extend(options: ClientOptions | ((parent: ClientOptions) => ClientOptions)): Client;
}

const shortcuts = ['json', 'text', 'formData', 'arrayBuffer', 'blob', 'bytes'] as const;

/** A client's options, parted by who acts on them. */
interface Layer {
  settings: Settings;
  kept: Handover['kept'];
  signal?: AbortSignal | null | undefined;
  hasInitHook?: boolean;
}

function addLayer(base: Layer, options: ClientOptions | undefined): [Layer, KyOptions] {
  const [settings, rest] = splitOptions(base.settings, options);
  const { signal, onDownloadProgress, onUploadProgress, throwHttpErrors, ...forKy } = {
    ...base.kept,
    ...rest,
  };
  if ((rest.hooks as KyHooks | undefined)?.beforeRetry?.length) {
    throw retryHookRefusal('`hooks.beforeRetry`');
  }
  checkCallbacks({ onDownloadProgress, onUploadProgress });
  checkSignal(signal);
  // ky goes on only after a tick, by when the body's owner may have changed it. And in Node, the
  // `Request` that ky builds would load every file of a `FormData` into memory.
  if (forKy.body) forKy.body = snapshot(forKy.body);
  const kept = { onDownloadProgress, onUploadProgress, throwHttpErrors };
  const both = signal && base.signal ? follow(signal, base.signal) : (signal ?? base.signal);
  const hasInitHook = base.hasInitHook || !!rest.hooks?.init;
  return [{ settings, kept, signal: both, hasInitHook }, forKy];
}

function send(
  instance: KyInstance,
  base: Layer,
  input: KyInput,
  options: ClientOptions | undefined,
  method?: string,
): ResponsePromise {
  const [{ settings, kept, signal, hasInitHook }, forKy] = addLayer(base, options);
  const source = input instanceof Request ? input : undefined;
  if (method) forKy.method = method;
  // ky uses up a `Request`, which its owner may want to send again.
  const target = source?.body === null ? source : (source?.clone() ?? input);
  const call = new HttpCall(settings, signal ?? source?.signal);
  const handover: Handover = { call, kept };
  Object.assign(forKy, bridge(handover));
  if (hasInitHook) guardInitHooks(forKy);
  const inner = instance(target, forKy);

  const result = inner.then(
    (response) => {
      if (source) keepAlive(source, response);
      return call.succeed(response);
    },
    (thrown: unknown) => {
      const isOwn = handover.built || call.signal?.aborted;
      const error = isOwn ? thrown : mistake(thrown, source?.url ?? `${input}`);
      call.fail(error);
      throw error;
    },
  );
  return withShortcuts(result, (type, schema) => {
    const read = () => (inner[type] as (schema: unknown) => Promise<unknown>)(schema);
    if (handover.streamed) return result.then((response) => drain(call, response)).then(read);
    call.bufferBody = true;
    // ky's shortcut sets the `Accept` header, so it must be called now.
    const value = read();
    value.catch(() => {});
    return result.then(() => value);
  });
}

function withShortcuts(
  result: Promise<Response>,
  read: (type: (typeof shortcuts)[number], schema: unknown) => Promise<unknown>,
): ResponsePromise {
  for (const type of shortcuts) Object(result)[type] = (schema: unknown) => read(type, schema);
  return result as ResponsePromise;
}

function build(parent: KyInstance, base: Layer, options: ClientOptions): Client {
  const [layer, forKy] = addLayer(base, options);
  let instance: KyInstance;
  try {
    instance = parent.extend(forKy);
  } catch (error) {
    throw mistake(error, '');
  }
  const sender = (method?: string) => (input: KyInput, overrides?: ClientOptions) => {
    try {
      return send(instance, layer, input, overrides, method);
    } catch (error) {
      const refused = Promise.reject(error);
      return withShortcuts(refused, () => refused);
    }
  };
  const client = sender() as Client;
  for (const verb of verbs) client[verb] = sender(verb) as Send;
  client.extend = (more) =>
    build(instance, layer, typeof more === 'function' ? more(describe(instance, layer)) : more);
  return client;
}

/** A client's options as `extend` shows them. Hooks and policies are left out, as they append. */
function describe(instance: KyInstance, { settings, kept }: Layer): ClientOptions {
  let inherited: KyOptions = {};
  instance.extend((options) => {
    inherited = options;
    return {};
  });
  const { hooks: _hooks, retry: _retry, timeout: _timeout, ...forKy } = inherited;
  const { use: _use, ...own } = settings;
  return { ...forKy, ...own, ...kept } as ClientOptions;
}

/**
 * A ky client that retries, waits as the server asks, and times out. It throws `HTTPError` for a
 * status that is not 2xx.
 *
 * @example
 * const api = createClient({ baseUrl: 'https://api.example.com/', retry: exponentialBackoff() });
 * const user = await api.get('users/1').json<User>();
 */
export function createClient(options: ClientOptions = {}): Client {
  return build(createKy(), { settings: mergeSettings({}), kept: {} }, options);
}
