import { useEffect, useState } from 'react';
import { useQueueJobs } from 'steadfetch/react';
import { isUp, receivedNotes, setUp, watchServer } from '../api/notes.ts';
import { Figures } from '../figures.tsx';
import { openOutbox } from './outbox.ts';
import { WaitingNote } from './waiting-note.tsx';

const readServer = () => ({ up: isUp(), received: Object.entries(receivedNotes()) });

export function OutboxPanel() {
  const outbox = openOutbox();
  const jobs = useQueueJobs(outbox);
  const [{ up, received }, setServer] = useState(readServer);
  useEffect(() => watchServer(() => setServer(readServer())), []);
  const [error, setError] = useState<Error>();
  const [text, setText] = useState('');
  return (
    <section className="card" aria-labelledby="outbox-title">
      <h2 id="outbox-title">Outbox</h2>
      <p>
        A <code>retryQueue</code> in IndexedDB. Send notes while the server is down, reload the
        page, then bring the server up. They arrive in order, unless you cancel them.
      </p>
      <form
        className="actions"
        onSubmit={(event) => {
          event.preventDefault();
          // One key for all notes keeps them in order.
          outbox.add({ text }, { key: 'notes' }).catch(setError);
          setText('');
        }}
      >
        <input
          type="text"
          aria-label="Note"
          placeholder="Write a note"
          required
          maxLength={80}
          value={text}
          onChange={(event) => setText(event.target.value)}
        />
        <button type="submit" className="primary">
          Send
        </button>
        <label className="toggle">
          <input type="checkbox" checked={up} onChange={(event) => setUp(event.target.checked)} />
          Server is up
        </label>
      </form>
      <Figures
        className="state"
        aria-live="polite"
        values={{ waiting: jobs.length, delivered: received.length }}
      />
      {error && <p role="alert">{error.message}</p>}
      <ul className="jobs" aria-label="Waiting notes">
        {jobs.map((job) => (
          <WaitingNote
            key={job.id}
            job={job}
            cancel={() => outbox.remove(job.id).catch(setError)}
          />
        ))}
      </ul>
      <ul className="notes" aria-label="Latest notes on the server">
        {received.slice(-5).map(([key, note]) => (
          <li key={key}>{note.text}</li>
        ))}
      </ul>
    </section>
  );
}
