import { useEffect, useRef, useState } from 'react';
import { createClient, exponentialBackoff, type RetryQueue, repeat, retryQueue } from 'steadfetch';
import { indexedDbQueueStore } from 'steadfetch/browser';
import { isUp, type Note, notesServer, receivedNotes, setUp } from '../api/notes.ts';

function openOutbox(signal: AbortSignal): RetryQueue<Note> {
  // The queue does the retrying, so that its waits survive a reload.
  const api = createClient({ baseUrl: notesServer.url, retry: false });
  return retryQueue(
    (note: Note, { id, signal }) =>
      api.post('notes', { json: note, headers: { 'Idempotency-Key': id }, signal }),
    {
      store: indexedDbQueueStore('steadfetch-demo'),
      backoff: exponentialBackoff({ max: 3000 }),
      signal,
    },
  );
}

const readServer = () => ({ up: isUp(), received: Object.entries(receivedNotes()) });

/** A durable queue of notes, and what is known of both of its ends. */
export function useOutbox() {
  const queue = useRef<RetryQueue<Note>>(undefined);
  const [waiting, setWaiting] = useState<number>();
  const [server, setServer] = useState(readServer);
  const [error, setError] = useState<Error>();

  useEffect(() => {
    const controller = new AbortController();
    const { signal } = controller;
    const outbox = openOutbox(signal);
    queue.current = outbox;
    // Polled, because a queue does not report what other tabs do.
    const refresh = async (): Promise<void> => {
      setWaiting(await outbox.size());
      setServer(readServer());
    };
    repeat(refresh, { interval: 250, signal }).catch(setError);
    return () => controller.abort();
  }, []);

  return {
    ...server,
    waiting,
    error,
    add: (note: Note) => queue.current?.add(note).catch(setError),
    setUp(up: boolean): void {
      setUp(up);
      setServer(readServer());
    },
  };
}
