import type { ClientOptions } from '../http/create-client.js';

/** Spells out what `JSON.stringify` would drop, and gives objects one order. */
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
  return Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1));
}

/** Equal for options that ask for the same thing, however often they are written out anew. */
export function requestKey(url: string, options: ClientOptions): string {
  const { method, headers, body, json, searchParams, baseUrl, prefix, credentials } = options;
  try {
    const parts = [url, method, headers, body, json, searchParams, baseUrl, prefix, credentials];
    return JSON.stringify(parts, expand);
  } catch {
    // A circular `json`, which the load itself reports.
    return url;
  }
}
