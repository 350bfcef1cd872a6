import { memoryStore } from '../limit/memory-store.js';
import { type Claim, type Decision, type LimitStore, pauseOnly } from '../limit/store.js';
import { unlessSilent } from '../time/silence.js';
import type { SharedLimit } from './shared-limit.js';

const patience = 3000;

async function unlessStuck<T>(work: Promise<T>): Promise<T> {
  const answer = await unlessSilent(patience, 12, async () => ({ value: await work }));
  if (!answer) throw new Error(`IndexedDB has not answered in ${patience} ms`);
  return answer.value;
}

interface Slot {
  shared?: string | undefined;
  local?: { key: string; slot: unknown };
}

/**
 * Makes the calls to `shared` one at a time, and lets memory decide whenever it fails or hangs.
 * Memory hears of everything all along, so that a change-over never gives a tab a second burst.
 */
export function withFallback(
  shared: SharedLimit,
  onFirstFailure: (error: unknown) => void,
): LimitStore<Slot> {
  const windows: LimitStore = memoryStore();
  const pauses: LimitStore = memoryStore();
  let last: Promise<unknown> = Promise.resolve();
  let unanswered = false;
  let hasFailed = false;

  function inTurn<T>(step: () => Promise<T>): Promise<T> {
    const result = last.then(step);
    last = result.catch(() => {});
    return result;
  }

  async function tryShared<T>(call: () => Promise<T>): Promise<T | undefined> {
    if (unanswered) return undefined;
    unanswered = true;
    const answer = call().finally(() => {
      unanswered = false;
    });
    return unlessStuck(answer).catch((error: unknown) => {
      if (!hasFailed) onFirstFailure(error);
      hasFailed = true;
      return undefined;
    });
  }

  async function takeLocal(key: string, claim: Claim): Promise<Decision<Slot>> {
    const pause = await pauses.take(key, pauseOnly);
    if ('wait' in pause) return pause;
    // A memory store serves one set of rates for each key.
    const ownKey = JSON.stringify([key, claim.rates]);
    const own = await windows.take(ownKey, claim);
    return 'wait' in own ? own : { slot: { local: { key: ownKey, slot: own.slot } } };
  }

  async function take(key: string, claim: Claim): Promise<Decision<Slot>> {
    const granted = await tryShared(() => shared.take(key, claim));
    if (granted && 'wait' in granted) return granted;
    const own = await takeLocal(key, claim);
    if ('slot' in own) return { slot: { ...own.slot, shared: granted?.slot } };
    // Until a call has failed, memory knows nothing that the shared store does not.
    if (!hasFailed) return { slot: { shared: granted?.slot } };
    await end('refund', key, { shared: granted?.slot });
    return own;
  }

  async function end(how: 'settle' | 'refund', key: string, { shared: id, local }: Slot) {
    if (local) windows[how](local.key, local.slot);
    if (id) await tryShared(() => shared[how](key, id));
  }

  return {
    take: (key, claim) => inTurn(() => take(key, claim)),
    settle: (key, slot) => inTurn(() => end('settle', key, slot)),
    refund: (key, slot) => inTurn(() => end('refund', key, slot)),
    pause: (key, ms) =>
      inTurn(async () => {
        pauses.pause(key, ms);
        await tryShared(() => shared.pause(key, ms));
      }),
  };
}
