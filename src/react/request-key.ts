import type { Client } from '../client/create-client.js';
import type { ClientOptions } from '../client/options.js';

/** Spells out what `JSON.stringify` would drop, and sorts the keys of objects. */
function expand(_: string, value: unknown): unknown {
  if (typeof value === 'bigint') return `${value}`;
  if (typeof value !== 'object' || !value || Array.isArray(value)) return value;
  if (value instanceof Blob) {
    return [value.size, value.type, (value as File).name];
  }
  if (value instanceof ArrayBuffer) return new Uint8Array(value).join();
  if (ArrayBuffer.isView(value)) {
    return new Uint8Array(value.buffer, value.byteOffset, value.byteLength).join();
  }
  if (Symbol.iterator in value) return [...(value as Iterable<unknown>)];
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

function partsOf(options: ClientOptions): unknown[] {
  const { method, headers, body, json, searchParams, baseUrl, prefix, credentials } = options;
  return [method, headers, body, json, searchParams, baseUrl, prefix, credentials];
}

/** A key that is equal for equal requests, so that options can be written inline. */
export function requestKey(url: string, options: ClientOptions, client?: Client): string {
  try {
    const parts = [url, partsOf(options)];
    // An inline client is a new object in each render, so it is compared by its options, which
    // only `extend` reveals.
    client?.extend((defaults) => {
      parts.push(partsOf(defaults));
      return {};
    });
    return JSON.stringify(parts, expand);
  } catch {
    // `json` is circular or `client` is no client. The load reports either.
    return url;
  }
}

/** Whether a body has bytes that cannot be read while rendering, and so are not in its key. */
export const holdsBlob = (body: unknown): boolean =>
  body instanceof Blob || (body instanceof FormData && [...body.values()].some(holdsBlob));
