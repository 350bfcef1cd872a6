import { sleep } from 'steadfetch';

type Fields = Record<string, string>;

export const ok = (body: object, headers: Fields = {}): Response =>
  Response.json(body, { statusText: 'OK', headers });

export const unavailable = (): Response =>
  new Response(null, { status: 503, statusText: 'Service Unavailable' });

export const tooMany = (seconds: number, headers: Fields = {}): Response =>
  new Response(null, {
    status: 429,
    statusText: 'Too Many Requests',
    headers: { 'Retry-After': `${seconds}`, ...headers },
  });

/** A body whose connection breaks after `length` of its bytes. */
export const breakingAfter = (length: number, bytes: Uint8Array): ReadableStream =>
  new ReadableStream({
    start(controller) {
      controller.enqueue(bytes.slice(0, length));
    },
    // Called once the bytes have been read, which an error would otherwise discard.
    async pull(controller) {
      await sleep(100);
      controller.error(new TypeError('Connection reset'));
    },
  });

/** A 200 whose connection breaks halfway through the body. */
export function cutShort(body: object): Response {
  const bytes = new TextEncoder().encode(JSON.stringify(body));
  const headers = { 'Content-Type': 'application/json' };
  return new Response(breakingAfter(bytes.length / 2, bytes), { headers });
}
