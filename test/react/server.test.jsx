import { renderToString } from 'react-dom/server';
import { createClient, retryQueue } from 'steadfetch';
import { ClientProvider, useQueueJobs, useRetryingFetch } from 'steadfetch/react';
import { expect, test, vi } from 'vitest';

const Status = ({ url }) => <p>{useRetryingFetch(url, { client: createClient() }).status}</p>;
const Count = ({ queue }) => <p>{useQueueJobs(queue).length}</p>;

test('renders on the server, with no DOM, no request and no warning', async () => {
  vi.spyOn(console, 'error');
  vi.stubGlobal('fetch', vi.fn());
  const html = renderToString(
    <ClientProvider client={createClient()}>
      <Status url="https://api.test/users/1" />
      <Status url="/users/1" />
      <Status url={null} />
    </ClientProvider>,
  );
  await new Promise(setImmediate);
  expect(globalThis.document).toBeUndefined();
  expect(html).toBe('<p>loading</p><p>loading</p><p>idle</p>');
  expect(fetch).not.toHaveBeenCalled();
  expect(console.error).not.toHaveBeenCalled();
});

test("renders none of a queue's jobs on the server", async () => {
  const queue = retryQueue(() => {});
  queue.pause();
  await queue.add('note');
  expect(renderToString(<Count queue={queue} />)).toBe('<p>0</p>');
  await queue.close();
});

test('a provider without a client says so', () => {
  expect(() => renderToString(<ClientProvider />)).toThrow(/^`client` must be .*; got undefined$/);
});

test('`useQueueJobs` refuses what is no queue', () => {
  expect(() => renderToString(<Count queue={retryQueue} />)).toThrow(
    '`queue` must be a retryQueue() or null; got function',
  );
});
