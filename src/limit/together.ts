import type { OptionalSignal } from '../platform/abort.js';
import { expiringMap } from '../time/expiring-map.js';
import { sleep } from '../time/sleep.js';
import { Bucket } from './bucket.js';
import { Lease, type Place } from './lease.js';
import { Pause } from './pause.js';

/** What a call needs of one limiter. */
export interface Need {
  /** Names the limiter and the bucket. */
  id: string;
  cost: number;
  /** An idle bucket is dropped, so it is looked up for each wait. */
  bucket(): Bucket;
}

type Call = Omit<Place, 'cost'>;

const ignore = (): void => {};

/** A queue that lets one call through at a time. */
function createLane(key: string): Bucket {
  const take = () => {
    // Those behind are not yet waiting, as the first may get all of its slots at once.
    lane.leader = 'deciding';
    return { slot: 0 };
  };
  const gate = { maxCost: 0, take, settle: ignore, refund: ignore, pause: ignore };
  const lane = new Bucket(key, { gate, concurrency: 1, maxQueue: 0, pause: new Pause() });
  return lane;
}

/**
 * Takes a slot from each bucket in turn. Whenever it must wait for one, it first gives back the
 * others, so a waiting call uses no quota and cannot deadlock.
 */
async function takeAll(needs: Need[], call: Call, signal: OptionalSignal): Promise<Lease[]> {
  const held = new Map<Need, Lease>();
  const giveBack = (): void => {
    for (const lease of held.values()) lease.release('unsent');
    held.clear();
  };
  let waits = 0;
  const onWait: Call['onWait'] = (delay) => {
    waits++;
    giveBack();
    call.onWait?.(delay);
  };
  try {
    for (;;) {
      const need = needs.find((one) => !held.has(one));
      if (!need) return needs.flatMap((one) => held.get(one) ?? []);
      // Over a slow store, two calls can keep trading their slots in step. Chance parts them.
      if (waits > 4) {
        waits = 0;
        // A slot that was held through the sleep would be used later than its limiter thinks.
        giveBack();
        await sleep(Math.random() * 10, { signal });
      }
      const place = { ...call, cost: need.cost, onWait };
      held.set(need, await new Lease(need.bucket()).wait(place, signal));
    }
  } catch (error) {
    giveBack();
    throw error;
  }
}

/**
 * Gives a function that waits for a slot in several buckets. Calls with the same needs form a lane,
 * and only its first goes from bucket to bucket. If all did, a long queue would take quadratic time.
 */
export function together() {
  const lanes = expiringMap(createLane);

  return async (needs: Need[], call: Call, signal: OptionalSignal): Promise<Lease[]> => {
    const ids = needs.map(({ id }) => id);
    const lane = lanes(JSON.stringify([ids, call.rank, call.maxRetryAfter]));
    lane.settings.maxQueue = Math.min(...needs.map((need) => need.bucket().settings.maxQueue));
    const turn = await new Lease(lane).wait({ ...call, cost: 0 }, signal);
    const onWait: Call['onWait'] = (delay) => {
      call.onWait?.(delay);
      lane.leader = 'waiting';
      lane.pump();
    };
    try {
      return await takeAll(needs, { ...call, onWait }, signal);
    } finally {
      lane.leader = undefined;
      turn.release('done');
    }
  };
}
