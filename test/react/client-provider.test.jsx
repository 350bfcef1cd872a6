import { createClient, dedupe } from 'steadfetch';
import { ClientProvider, useRetryingFetch } from 'steadfetch/react';
import { expect, test } from 'vitest';
import {
  echoPath,
  json,
  mount,
  origin,
  pass,
  render,
  serve,
  slow,
  status,
  times,
  url,
} from './harness.js';

const clientFor = (version) => createClient({ baseUrl: `${origin}/${version}/` });
const Path = (options) => useRetryingFetch('me', options).data ?? 'none';

test('the provider sets the default client, and the nearest choice wins', async () => {
  serve(echoPath);
  const { container } = render(
    <ClientProvider client={clientFor('outer')}>
      <Path /> <Path client={clientFor('own')} />{' '}
      <ClientProvider client={clientFor('inner')}>
        <Path />
      </ClientProvider>
    </ClientProvider>,
  );
  await pass();
  expect(container.textContent).toBe('/outer/me /own/me /inner/me');
});

test("another client in the provider loads again, and never shows the old one's data", async () => {
  const requests = serve(echoPath);
  const [v1, v2] = ['v1', 'v2'].map(clientFor);
  const app = (client) => (
    <ClientProvider client={client}>
      <Path />
    </ClientProvider>
  );
  const { container, rerender } = render(app(v1));
  await pass();
  rerender(app(v1));
  expect(container.textContent).toBe('/v1/me');
  rerender(app(v2));
  expect(container.textContent).toBe('none');
  await pass();
  expect(container.textContent).toBe('/v2/me');
  expect(requests).toHaveLength(2);
});

test("the client's retry settings, policies and `onEvent` still apply", async () => {
  const requests = serve(status(503), json('done'));
  const heard = [];
  const policy = (name) => ({ call: (request, next) => heard.push(name) && next(request) });
  const client = createClient({
    retry: [700],
    use: [policy("client's")],
    onEvent: ({ type }) => heard.push(type),
  });
  const hook = mount(() => [url, { client, use: [policy("hook's")] }]);
  await pass();
  expect(hook.state.waitingFor).toBe('backoff');
  await pass(700);
  expect(heard).toEqual(["client's", "hook's", 'attempt', 'retry', 'attempt', 'success']);
  expect(times(requests)).toEqual([0, 700]);
});

test("the hook's own `onEvent` hears the call, and breaks nothing by throwing", async () => {
  serve(status(503), json('done'));
  const heard = [];
  const onEvent = ({ type }) => {
    heard.push(type);
    throw new Error('A broken listener');
  };
  const hook = mount(() => [url, { retry: [100], onEvent }]);
  await pass(100);
  expect(hook.state).toEqual({ status: 'success', data: 'done', attempt: 2 });
  expect(heard).toEqual(['attempt', 'retry', 'attempt', 'success']);
});

test('with dedupe(), two components share a request, which outlives the first', async () => {
  const requests = serve(slow(100, json('done')));
  const client = createClient({ use: [dedupe()] });
  const first = mount(() => [url, { client }]);
  const second = mount(() => [url, { client }]);
  await pass(50);
  first.unmount();
  await pass(50);
  expect(second.state.data).toBe('done');
  expect(requests).toHaveLength(1);
});
