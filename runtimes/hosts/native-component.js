import { createElement } from 'react';
import { create } from 'react-test-renderer';
import { useRetryingFetch } from 'steadfetch/react';
import { pause, until } from '../suite/check.js';
import { control, ok, player, retry, unavailable } from '../suite/play.js';

function Name({ url }) {
  const options = { retry, refetchOnWindowFocus: true, refetchOnReconnect: true };
  const { data, error } = useRetryingFetch(url, options);
  return data?.name ?? error?.message ?? null;
}

export async function main(origin, uncaught) {
  const api = await player(origin)(unavailable, ok);
  const screen = create(createElement(Name, { url: api.url }));
  await until(() => screen.toJSON());
  const shown = screen.toJSON();
  screen.unmount();
  await pause(50);
  await control(`${origin}/report`, {
    shown,
    requests: await api.count(),
    uncaught: uncaught.map(String),
  });
}
