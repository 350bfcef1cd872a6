import { sleep } from 'steadfetch';
import { ok, tooMany, unavailable } from './replies.ts';
import { mount } from './worker.ts';

export interface Profile {
  name: string;
}

const visits = new Map<string, number>();

/** Each URL answers a 503, then a 429 with `Retry-After`, then the profile. */
export const profileServer = mount(async ({ url }) => {
  const visit = (visits.get(url) ?? 0) + 1;
  visits.set(url, visit);
  await sleep(300);
  if (visit === 1) return unavailable();
  return visit === 2 ? tooMany(3) : ok({ name: 'Ada Lovelace' } satisfies Profile);
});
