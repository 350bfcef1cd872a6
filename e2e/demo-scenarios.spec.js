import { expect } from '@playwright/test';
import { choose, finished, readLane, region, test, verdict } from './support/demo.js';

test.beforeEach(({ page, demoUrl }) => page.goto(demoUrl));

async function run(page, settings) {
  await choose(page, settings);
  await expect(verdict(page)).toHaveText('Running…');
  await finished(page);
  return { plain: await readLane(page, 'Plain fetch'), steady: await readLane(page, 'steadfetch') };
}

const firstAttempts = ({ calls }) => calls.map(([first]) => first);
const count = ({ calls }, text) => calls.flat().filter((step) => step.includes(text)).length;

test('random 503s: both clients meet the same faults, and steadfetch gets past them', async ({
  page,
}) => {
  const { plain, steady } = await run(page, { backoff: 'constant' });
  expect(plain).toMatchObject({ succeeded: 4, requests: 8, refused: 4 });
  expect(steady).toMatchObject({ succeeded: 8, requests: 15, refused: 7 });
  expect(firstAttempts(steady)).toEqual(firstAttempts(plain));
  await expect(verdict(page)).toHaveText('Of 8 calls, plain fetch completed 4 and steadfetch 8.');

  await region(page, 'steadfetch').getByRole('radio', { name: 'Call 2, succeeded' }).focus();
  await expect(region(page, 'Steps of one call').getByRole('listitem')).toHaveText([
    'Attempt 1: 503 Service Unavailable',
    'Wait 400 ms: backoff',
    'Attempt 2: 200 OK',
  ]);
});

test('the seed decides the faults', async ({ page }) => {
  const first = await run(page, { backoff: 'constant', seed: 10 });
  expect(first.plain.succeeded).toBe(7);
  await page.getByRole('button', { name: 'Run again' }).click();
  expect(await run(page, {})).toEqual(first);
});

test('429: steadfetch waits as long as it is told, so none is refused twice', async ({ page }) => {
  const { plain, steady } = await run(page, { scenario: '429 with Retry-After' });
  expect(plain.succeeded).toBe(4);
  expect(steady).toMatchObject({ succeeded: 8, requests: 12, refused: 4 });
  expect(steady.calls[6]).toEqual([
    'Attempt 1: 429 Too Many Requests',
    expect.stringMatching(/^Wait 2\.[012] s: Retry-After$/),
    'Attempt 2: 200 OK',
  ]);
});

test('a hang: both time out, and steadfetch tries again', async ({ page }) => {
  const { plain, steady } = await run(page, { scenario: 'A hang', seed: 2 });
  expect(plain.succeeded).toBe(6);
  expect(count(plain, 'timed out')).toBe(2);
  expect(steady).toMatchObject({ succeeded: 8, requests: 10 });
  expect(firstAttempts(steady)).toEqual(firstAttempts(plain));
});

test('a cut body is retried, though its status was 200', async ({ page }) => {
  const { plain, steady } = await run(page, { scenario: 'A cut body' });
  expect(plain).toMatchObject({ succeeded: 4, refused: 0 });
  expect(steady).toMatchObject({ succeeded: 8, requests: 13, refused: 0 });
  expect(count(steady, 'connection lost')).toBe(5);
  expect(firstAttempts(steady)).toEqual(firstAttempts(plain));
});

test('a cut download goes on from its last byte', async ({ page }) => {
  const { plain, steady } = await run(page, { scenario: 'A cut download' });
  expect([plain.succeeded, steady.succeeded]).toEqual([0, 8]);
  for (const steps of steady.calls) {
    expect(steps[0]).toBe('Attempt 1: connection lost');
    expect(steps.at(-1)).toMatch(/^Attempt \d+: 206 Partial Content$/);
  }
});

test('an outage: the breaker spares the server, by the count that the page gives', async ({
  page,
}) => {
  const { plain, steady } = await run(page, { scenario: 'An outage' });
  const guarded = await readLane(page, 'steadfetch + breaker');
  expect(plain.succeeded).toBeLessThan(12);
  expect([steady.succeeded, guarded.succeeded]).toEqual([20, 20]);
  expect(guarded.refused).toBeLessThan(steady.refused * 0.7);
  expect(count(guarded, 'circuit open')).toBeGreaterThan(0);
  // The server's count and the client's events are separate sources.
  for (const lane of [steady, guarded]) expect(count(lane, '503')).toBe(lane.refused);
  await expect(verdict(page)).toContainText(
    `${guarded.refused} requests with the breaker and ${steady.refused} without`,
  );
});

const burst = 'A burst against a quota';

test('a burst with no limit draws 429s, and overfills the meter', async ({ page }) => {
  const { plain, steady } = await run(page, { scenario: burst });
  expect(plain).toMatchObject({ succeeded: 8, requests: 24, refused: 16 });
  expect(steady.succeeded).toBe(24);
  expect(steady.refused).toBeGreaterThanOrEqual(16);
  await expect(region(page, 'Plain fetch')).toContainText('8/8, 16 over');
});

for (const limit of ['slidingWindow', 'adaptiveLimit']) {
  test(`a burst under ${limit} fills the window and draws no 429`, async ({ page }) => {
    await choose(page, { limit, scenario: burst });
    const meter = region(page, 'steadfetch').getByRole('meter', { name: 'Quota window' });
    await expect(meter).toHaveAttribute('value', '8');
    await finished(page);
    const steady = await readLane(page, 'steadfetch');
    expect(steady).toMatchObject({ succeeded: 24, requests: 24, refused: 0 });
    // The adaptive limiter sends one probe first.
    expect(count(steady, 'Queued')).toBe(limit === 'slidingWindow' ? 16 : 23);
  });
}

test('nginx’s rate limit refuses most of a burst, and none under tokenBucket', async ({ page }) => {
  const { plain, steady } = await run(page, {
    limit: 'tokenBucket',
    scenario: 'nginx’s rate limit',
  });
  expect(count(plain, '503')).toBeGreaterThan(12);
  expect(steady).toMatchObject({ succeeded: 24, requests: 24, refused: 0 });
  expect(count(steady, 'Queued')).toBe(20);
});
