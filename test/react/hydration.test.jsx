import { renderToString } from 'react-dom/server';
import { useRetryingFetch } from 'steadfetch/react';
import { expect, test } from 'vitest';
import { json, pass, render, serve, url } from './harness.js';

function Name() {
  const { status, data } = useRetryingFetch(url);
  return <p>{data ?? status}</p>;
}

test("takes over the server's HTML without a mismatch, and then loads", async () => {
  serve(json('Ada'));
  const container = document.createElement('div');
  container.innerHTML = renderToString(<Name />);
  const paragraph = container.firstChild;
  render(<Name />, { container, hydrate: true });
  await pass();
  expect(paragraph.textContent).toBe('Ada');
});
