import { randomId } from '../platform/random.js';

type Body = RequestInit['body'];

/** A body that can be read only once: a stream or, in Node, any async iterable. */
export const isStream = (body: unknown): boolean =>
  !!body && typeof body === 'object' && ('getReader' in body || Symbol.asyncIterator in body);

export const isUpload = (body: Body): boolean =>
  !!body && (body instanceof Blob || body instanceof FormData || isStream(body));

const boundaryStart = 'steadfetch-';
/** How the type of a form that we encoded begins. A `Blob` has its type in lower case. */
export const formType = `multipart/form-data; boundary=${boundaryStart}`;

const crlf = (text: string): string => text.replace(/\r\n?|\n/g, '\r\n');
const quote = (text: string): string => `"${text.replace(/["\r\n]/g, encodeURIComponent)}"`;

/**
 * Fetch would pick a new boundary for each attempt, and a server that compares the bodies sent
 * under one idempotency key would refuse that. A `Blob` refers to its files, and copies none.
 */
function encodeForm(form: FormData): Blob {
  const id = randomId();
  const boundary = boundaryStart + id;
  const parts: BlobPart[] = [];
  for (const [name, value] of form) {
    const isText = typeof value === 'string';
    parts.push(
      `--${boundary}\r\nContent-Disposition: form-data; name=${quote(crlf(name))}`,
      isText
        ? ''
        : `; filename=${quote(value.name)}\r\nContent-Type: ${value.type || 'application/octet-stream'}`,
      '\r\n\r\n',
      isText ? crlf(value) : value,
      '\r\n',
    );
  }
  return new Blob([...parts, `--${boundary}--\r\n`], { type: formType + id });
}

/** A body that gives the same bytes on every attempt, whatever its owner does meanwhile. */
export function snapshot(body: Body): Body {
  if (body instanceof FormData) return encodeForm(body);
  if (body instanceof URLSearchParams) return new URLSearchParams(body);
  if (ArrayBuffer.isView(body)) {
    return new Uint8Array(body.buffer, body.byteOffset, body.byteLength).slice();
  }
  return body instanceof ArrayBuffer ? body.slice(0) : body;
}
