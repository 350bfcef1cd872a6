import { build } from 'vite';
import { listen } from '../../test/support/server.js';

/** Bundles one entry file with Vite, and serves a page that runs it. */
export async function serveApp(input, config = {}) {
  const { output } = await build({
    configFile: false,
    logLevel: 'silent',
    ...config,
    build: { write: false, rolldownOptions: { input } },
  });
  const page = `<!doctype html><title>app</title><link rel="icon" href="data:,">
<main></main><script type="module" src="/app.js"></script>`;
  return listen(({ url }, response) => {
    const [type, body] = url === '/app.js' ? ['javascript', output[0].code] : ['html', page];
    response.writeHead(200, { 'content-type': `text/${type}` }).end(body);
  });
}
