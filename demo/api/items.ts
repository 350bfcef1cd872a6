import { sleep } from 'steadfetch';
import { roll } from './dice.ts';
import type { Fault, QuotaWindow } from './faults.ts';
import { type Mounted, mount } from './worker.ts';

export interface ItemServer extends Mounted {
  /** What the server itself has counted. `refused` is its 429s and 503s. */
  load: { requests: number; refused: number };
  window: QuotaWindow | undefined;
  /** The latest answer for each item. */
  answers: Map<number, Response>;
}

/** Serves `GET items/:id`, through a fault. */
export function serveItems(fault: Fault, seed: number, clock: () => number): ItemServer {
  const load = { requests: 0, refused: 0 };
  const visits = new Map<number, number>();
  const answers = new Map<number, Response>();
  const mounted = mount(async ({ url, headers }) => {
    const id = Number(url.split('/').at(-1));
    const visit = (visits.get(id) ?? 0) + 1;
    visits.set(id, visit);
    load.requests++;
    const luck = roll(seed, id, visit);
    const response = await fault.answer({ id, time: clock(), luck, headers });
    answers.set(id, response);
    if (!response.ok) load.refused++;
    await sleep(160 + 80 * roll(seed, id, -visit));
    return response;
  });
  return { ...mounted, load, answers, window: fault.window };
}
