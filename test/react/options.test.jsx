import { expect, test } from 'vitest';
import { json, mount, pass, serve, times, url } from './harness.js';

async function errorWith(options) {
  const requests = serve(json('done'));
  const hook = mount(() => [url, options]);
  await pass(5000);
  expect(requests).toEqual([]);
  return hook.state.error.message;
}

test.for([
  ['refetchinterval', 'refetchInterval'],
  ['refetchIntervall', 'refetchInterval'],
  ['refecthInterval', 'refetchInterval'],
  ['refetch_interval', 'refetchInterval'],
  ['refreshInterval', 'refetchInterval'],
  ['pollInterval', 'refetchInterval'],
  ['refetchOnFocus', 'refetchOnWindowFocus'],
  ['revalidateOnReconnect', 'refetchOnReconnect'],
  ['keepPrevious', 'keepPreviousData'],
  ['enable', 'enabled'],
  ['parser', 'parse'],
  ['cliant', 'client'],
])('refuses `%s`, and names `%s`', async ([name, meant]) => {
  expect(await errorWith({ [name]: 1 })).toBe(`\`${name}\` is not an option; use \`${meant}\``);
});

test("refuses a way to refetch that it lacks, and lists the hook's options", async () => {
  expect(await errorWith({ refetchOnMount: true })).toMatch(
    /not an option; use .*`refetchInterval`/,
  );
});

test("passes the transport's own options on", async () => {
  const requests = serve(json('done'));
  const own = { next: { revalidate: 1 }, cf: { cacheTtl: 1 }, clientId: 'a' };
  const hook = mount(() => [url, { ...own, parseJson: JSON.parse }]);
  await pass();
  expect(hook.state.data).toBe('done');
  expect(requests[0]).toMatchObject(own);
});

test.for([0, -1, Number.NaN, '1000', true, null])(
  'refuses a `refetchInterval` of %o',
  async (bad) => {
    expect(await errorWith({ refetchInterval: bad })).toContain(
      '`refetchInterval` must be a number of milliseconds above 0, or false for none',
    );
  },
);

test.for(['refetchOnWindowFocus', 'refetchOnReconnect'])('`%s` must be a boolean', async (name) => {
  expect(await errorWith({ [name]: 'always' })).toBe(
    `\`${name}\` must be true or false; got "always"`,
  );
});

test('an interval that turns bad is reported, and polling goes on once it is mended', async () => {
  const requests = serve(json('done'));
  const hook = mount((refetchInterval) => [url, { refetchInterval }], { initialProps: 1000 });
  await pass(500);
  hook.rerender(Number.NaN);
  await pass(2000);
  expect(hook.state.error.message).toContain('got NaN');
  hook.rerender(1000);
  await pass(1000);
  expect(times(requests)).toEqual([0, 2500, 3500]);
});
