import { setHidden } from '../http/guarded-response.js';
import { redactUrl } from '../options/redact.js';

/** Servers often mislabel UTF-8, so what is valid as that stays so. Else a BOM or the charset decides. */
function decode(bytes: Uint8Array, contentType: string | null): string {
  const bom = { '255,254': 'utf-16le', '254,255': 'utf-16be', '239,187': 'utf-8' }[
    bytes.subarray(0, 2).join()
  ];
  const charset = /;\s*charset\s*=\s*"?([^";,\s]+)/i.exec(contentType ?? '')?.[1];
  // ASCII in UTF-16 passes for UTF-8, but for its zero bytes.
  const isWide = /^utf-16/i.test(charset ?? '') && bytes.includes(0);
  try {
    if (!isWide) return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {}
  try {
    const decoder = new TextDecoder(bom ?? charset);
    // Some versions of Node get Windows-1252 right only when they decode it as a stream.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    // The charset is one that the platform does not know.
    return new TextDecoder().decode(bytes);
  }
}

/** Makes the error of a body that is not JSON say what came instead, such as a login page. */
export function explainSyntaxError(error: unknown, response: Response, url: string): unknown {
  // An error of another class is that of the user's own parser, who may want to catch it.
  if (Object(error).constructor?.name !== 'SyntaxError') return error;
  const type = response.headers.get('content-type')?.split(';')[0] ?? 'no content type';
  const from = redactUrl(response.url || url);
  const message = `The body is not valid JSON (status ${response.status}, ${type}): ${from}`;
  return new SyntaxError(message, { cause: error });
}

/** Gives a response and its clones a `.text()` and a `.json()` that follow the body's encoding. */
export function withDecoding(response: Response, url: string, hasOwnParser: boolean): Response {
  const { clone, json } = response;
  // A hook or a test may have replaced either method.
  const isNativeJson = !hasOwnParser && !Object.hasOwn(response, 'json');
  // React Native has decoded the body already.
  if (response.body && !Object.hasOwn(response, 'text')) {
    setHidden(response, 'text', async () =>
      decode(new Uint8Array(await response.arrayBuffer()), response.headers.get('content-type')),
    );
  }
  const parse = async (): Promise<unknown> =>
    isNativeJson && response.body ? JSON.parse(await response.text()) : json.call(response);
  setHidden(response, 'json', () =>
    parse().catch((error: unknown) => {
      throw explainSyntaxError(error, response, url);
    }),
  );
  setHidden(response, 'clone', () => withDecoding(clone.call(response), url, hasOwnParser));
  return response;
}

/** Lets a body's text be asked for again, as in `call.json().catch(() => call.text())`. */
export function rememberText(response: Response): void {
  const read = response.text;
  let text: Promise<string> | undefined;
  setHidden(response, 'text', () => {
    text ??= read.call(response);
    return text;
  });
}
