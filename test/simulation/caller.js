import { authOptions } from './session.js';

const decoder = new TextDecoder();

/** Reads `.body`, which has no time limit but `bodyTimeout`. Gives nothing if it gave up. */
async function readStream({ body }, { schedule, clock }) {
  const reader = body?.getReader();
  let text = '';
  const giveUp = () => {
    text = undefined;
    reader.cancel().catch(() => {});
  };
  const timer = reader && !schedule.bodyTimeout && clock.after(5000, giveUp);
  try {
    for (let part = await reader?.read(); part?.value; part = await reader.read()) {
      text += decoder.decode(part.value);
    }
    return text;
  } finally {
    clock.clear(timer);
  }
}

async function receive(call, pending, world) {
  const shortcut = call.reads === 'shortcut' ? pending.text?.() : undefined;
  shortcut?.catch(() => {});
  try {
    call.response = await pending;
  } finally {
    call.settledAt = world.clock.now;
  }
  if (call.reads === 'cancel') await call.response.body?.cancel();
  else if (call.reads === 'stream') call.text = await readStream(call.response, world);
  else call.text = await (shortcut ?? call.response.text());
}

/** Makes one call as an app would, and notes on `call` what came of it. */
export async function makeCall(call, world) {
  const { clock, session, schedule } = world;
  const { url, method, bufferBody, totalTimeout, priority, redirect, abortAfter } = call;
  if (call.at) await clock.sleep(call.at);
  if (schedule.auth.signIns) call.user = session.user;
  call.mayBe = new Set([call.user]);

  const controller = abortAfter === undefined ? undefined : new AbortController();
  const abort = () => controller.abort(new Error('Planned: the caller left'));
  const timer = abortAfter && clock.after(abortAfter, abort);
  call.signal = controller?.signal;
  const pending = world.send(url, {
    method,
    body: method === 'GET' ? undefined : 'note',
    signal: call.signal,
    bufferBody,
    totalTimeout,
    priority,
    redirect,
    ...authOptions(schedule.auth, call.user),
  });
  if (abortAfter === 0) abort();
  try {
    await receive(call, pending, world);
  } catch (error) {
    call.error = error;
    call.response ??= error?.response;
  }
  call.endedAt = clock.now;
  clock.clear(timer);
}
