import { rm } from 'node:fs/promises';
import { expect } from '@playwright/test';
import { createServer } from 'vite';
import { listen } from '../test/support/server.js';
import {
  choose,
  demoRoot,
  figure,
  finished,
  readLane,
  region,
  tempDir,
  test,
} from './support/demo.js';

test('everything works from the keyboard, with the focus in sight', async ({ page, demoUrl }) => {
  await page.goto(demoUrl);
  await expect(region(page, 'steadfetch')).toBeVisible();
  const { keyboard } = page;
  const tabTo = async (role, name) => {
    await keyboard.press('Tab');
    await expect(page.locator(':focus').and(page.getByRole(role, { name }))).toHaveCount(1);
    // A radio button is hidden, so its label bears the outline.
    const outlined = page.locator(role === 'radio' ? 'label:has(:focus)' : ':focus');
    await expect(outlined).toHaveCSS('outline-style', 'solid');
  };

  await tabTo('radio', 'Random 503s');
  await keyboard.press('ArrowRight');
  await tabTo('combobox', 'Backoff');
  await keyboard.press('f');
  await expect(region(page, 'The code')).toContainText('fibonacciBackoff');
  await tabTo('combobox', 'Limit');
  await tabTo('spinbutton', 'Seed');
  await tabTo('button', 'Run again');
  await finished(page);

  const steps = region(page, 'Steps of one call');
  await tabTo('radio', 'Call 2, succeeded');
  await expect(steps).toContainText('Retry-After');
  await keyboard.press('ArrowDown');
  await expect(steps.getByRole('heading')).toContainText('steadfetch, call 3');

  const hook = region(page, 'useRetryingFetch');
  await tabTo('button', 'Load');
  await keyboard.press('Enter');
  await expect(figure(hook, 'status')).toHaveText('retrying');
  await tabTo('button', 'Retry now');
  await tabTo('button', 'Cancel');
  await keyboard.press('Space');
  await expect(figure(hook, 'status')).toHaveText('idle');

  await tabTo('textbox', 'Note');
  await keyboard.type('typed\n');
  await tabTo('button', 'Send');
  await tabTo('checkbox', 'Server is up');
  await keyboard.press('Space');
  await expect(region(page, 'Outbox').getByRole('listitem')).toHaveText(['typed']);
});

// Fonts differ between machines, so the second case widens whichever one is there.
for (const letterSpacing of ['normal', '0.12em']) {
  test(`nothing overflows on a phone, with ${letterSpacing} letter spacing`, async ({
    page,
    demoUrl,
  }) => {
    await page.setViewportSize({ width: 320, height: 640 });
    await page.goto(demoUrl);
    await page.addStyleTag({ content: `* { letter-spacing: ${letterSpacing} }` });
    const outbox = region(page, 'Outbox');
    await outbox.getByRole('checkbox').check();
    await outbox.getByRole('textbox').fill('W'.repeat(80));
    await outbox.getByRole('textbox').press('Enter');
    await expect(outbox.getByRole('listitem')).toHaveCount(1);

    const tooWide = () =>
      page
        .locator('html, .card, .lane, .figures, .figures div')
        .evaluateAll((all) =>
          all
            .filter((one) => one.scrollWidth > one.clientWidth)
            .map((one) => one.className || one.textContent.slice(0, 40)),
        );
    for (const scenario of ['An outage', 'A burst against a quota']) {
      await choose(page, { scenario });
      await expect(region(page, 'Plain fetch').locator('.bar.failed').first()).toBeVisible();
      expect(await tooWide()).toEqual([]);
      await finished(page);
      expect(await tooWide()).toEqual([]);
    }
  });
}

test('the page follows the colour scheme', async ({ page, demoUrl }) => {
  await page.goto(demoUrl);
  const brightness = (selector, property) =>
    page
      .locator(selector)
      .first()
      .evaluate((element, name) => {
        const [red, green, blue] = getComputedStyle(element)[name].match(/\d+/g).map(Number);
        return (red + green + blue) / 3 / 255;
      }, property);

  for (const [colorScheme, paper] of Object.entries({ light: 1, dark: 0 })) {
    await page.emulateMedia({ colorScheme });
    for (const selector of ['body', '.card', '.lane', 'select', 'pre']) {
      expect(Math.abs((await brightness(selector, 'backgroundColor')) - paper)).toBeLessThan(0.2);
      expect(Math.abs((await brightness(selector, 'color')) - paper)).toBeGreaterThan(0.8);
    }
  }
});

test('the dev server serves a working demo', async ({ page }) => {
  const cacheDir = await tempDir();
  // Vite takes port 0 to mean its default, so a free one is found first.
  const probe = await listen();
  await probe.close();
  const { hostname: host, port } = new URL(probe.url);
  // Vite leaves this set, and a build may have run in this process.
  process.env.NODE_ENV = 'development';
  const server = await createServer({
    root: demoRoot,
    cacheDir,
    logLevel: 'error',
    server: { host, port: Number(port), watch: null },
  });
  try {
    await server.listen();
    await page.goto(server.resolvedUrls.local[0]);
    await finished(page);
    // StrictMode starts each run twice here, which must not show in the counts.
    expect(await readLane(page, 'steadfetch')).toMatchObject({ succeeded: 8, requests: 15 });
    await expect(figure(region(page, 'Outbox'), 'waiting')).toHaveText('0');
  } finally {
    await page.close();
    await server.close();
    await rm(cacheDir, { recursive: true });
  }
});
