import { sleep } from 'steadfetch';
import { ok, unavailable } from './replies.ts';
import { mount } from './worker.ts';

export interface Note {
  text: string;
}

// A real server outlives the page and serves every tab, so this one keeps its state in storage.
const upKey = 'steadfetch-demo:up';
const notesKey = 'steadfetch-demo:notes';

const listeners = new Set<() => void>();

function save(key: string, value: string): void {
  localStorage.setItem(key, value);
  for (const listener of listeners) listener();
}

/** Calls `listener` when the server's state changes, in this tab or another. */
export function watchServer(listener: () => void): () => void {
  listeners.add(listener);
  addEventListener('storage', listener);
  return () => {
    listeners.delete(listener);
    removeEventListener('storage', listener);
  };
}

export const isUp = (): boolean => localStorage.getItem(upKey) === 'true';
export const setUp = (up: boolean): void => save(upKey, `${up}`);

/** What the server has received, by idempotency key, the oldest first. */
export const receivedNotes = (): Record<string, Note> =>
  JSON.parse(localStorage.getItem(notesKey) ?? '{}');

/** Serves `POST notes`. A repeated key stores nothing new. */
export const notesServer = mount(async (request) => {
  const key = request.headers.get('Idempotency-Key');
  if (!key) return new Response(null, { status: 400, statusText: 'Bad Request' });
  const note: Note = await request.json();
  await sleep(200);
  if (!isUp()) return unavailable();
  save(notesKey, JSON.stringify({ ...receivedNotes(), [key]: note }));
  return ok(note);
});
