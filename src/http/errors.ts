import { redactUrl } from '../options/redact.js';

/** A buffered body was larger than `maxResponseSize`. */
export class ResponseSizeError extends Error {
  override name = 'ResponseSizeError';
  /** The limit, in bytes. */
  declare readonly maxResponseSize: number;

  constructor(maxResponseSize: number) {
    super(`The body is larger than \`maxResponseSize\` (${maxResponseSize} bytes)`);
    this.maxResponseSize = maxResponseSize;
  }
}

/** Rewords the platform's complaint about a request where it would quote a secret. */
export function redactedError(error: unknown, url: string): unknown {
  // The name is compared, since fetch's classes may come from another realm, as under Jest.
  const message: string = Object(error).name === 'TypeError' ? Object(error).message : '';
  // Ours and ky's name an option in backticks, and are safe as they are.
  if (/^(The )?`/.test(message)) return error;
  if (/header (name|value)|\bHeaders\b|^Header/.test(message)) {
    return new TypeError('A header has an invalid name or value');
  }
  // In a URL that does not parse, there is no telling where a password begins or ends.
  const shown = url.includes('@') ? '' : `: ${redactUrl(url)}`;
  return /\bURL\b|an url/.test(message)
    ? new TypeError(`The URL is invalid, has no base, or has credentials${shown}`)
    : error;
}
