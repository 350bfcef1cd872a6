import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@playwright/test';
import { workshop } from '../test/package/consumer.js';
import { reply, scriptedApi } from './support/scripted-api.js';
import { serveApp } from './support/serve-app.js';

test('the packed package, bundled by Vite, gets through a flaky, rate-limited API', async ({
  page,
}) => {
  const shop = workshop();
  const api = await scriptedApi();
  let app;
  try {
    const { url, log } = api.play(
      reply(503),
      reply(429, { 'retry-after': '2', 'access-control-expose-headers': 'retry-after' }),
      reply(502),
      reply(200, {}, '{"name":"Ada"}'),
    );
    const root = await shop.install('app', (await shop.pack()).tarball);
    writeFileSync(
      join(root, 'main.js'),
      `import { createClient, exponentialBackoff } from 'steadfetch';
      const response = await createClient({ retry: exponentialBackoff() }).get('${url}');
      document.querySelector('main').textContent = (await response.json()).name;`,
    );
    app = await serveApp(join(root, 'main.js'), { root });
    await page.goto(app.url);

    await expect(page.getByRole('main')).toHaveText('Ada', { timeout: 15_000 });
    expect(log).toHaveLength(4);
    expect(log[2].at - log[1].at).toBeGreaterThanOrEqual(2000);
  } finally {
    shop.remove();
    await Promise.all([api.close(), app?.close()]);
  }
});
