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

/** A 200 whose connection breaks halfway through the body. */
export function cutShort(body: object): Response {
  const bytes = new TextEncoder().encode(JSON.stringify(body));
  const stream = new ReadableStream({
    start(controller) {
      controller.enqueue(bytes.slice(0, bytes.length / 2));
      setTimeout(() => controller.error(new TypeError('Connection reset')), 100);
    },
  });
  return new Response(stream, { headers: { 'Content-Type': 'application/json' } });
}
