import { setupWorker } from 'msw/browser';
import { http } from 'msw/http';

export type Handler = (request: Request) => Response | Promise<Response>;

export interface Mounted {
  /** Absolute, with a trailing slash. */
  url: string;
  close(): void;
}

const root = new URL('api/', document.baseURI).href;
const handlers = new Map<string, Handler>();
let serial = 0;

/** Serves `handler` under a URL of its own, so that no two runs share a server's state. */
export function mount(handler: Handler): Mounted {
  const id = `${++serial}`;
  handlers.set(id, handler);
  return { url: `${root}${id}/`, close: () => handlers.delete(id) };
}

export async function startApi(): Promise<void> {
  const route = http.all(
    ({ request }) => request.url.startsWith(root),
    ({ request }) => {
      const [id = ''] = request.url.slice(root.length).split('/');
      return handlers.get(id)?.(request) ?? new Response(null, { status: 410 });
    },
  );
  await setupWorker(route).start({
    quiet: true,
    onUnhandledFrame: 'bypass',
    serviceWorker: { url: './mockServiceWorker.js' },
  });
}
