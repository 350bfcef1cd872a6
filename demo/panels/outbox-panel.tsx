import { useState } from 'react';
import { Figures } from '../figures.tsx';
import { useOutbox } from './use-outbox.ts';

export function OutboxPanel() {
  const { waiting, received, up, error, add, setUp } = useOutbox();
  const [text, setText] = useState('');
  return (
    <section className="card" aria-labelledby="outbox-title">
      <h2 id="outbox-title">Outbox</h2>
      <p>
        A <code>retryQueue</code> in IndexedDB. Send notes while the server is down, reload the
        page, then bring the server up.
      </p>
      <form
        className="actions"
        onSubmit={(event) => {
          event.preventDefault();
          add({ text });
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
        values={{ waiting: waiting ?? '–', delivered: received.length }}
      />
      {error && <p role="alert">{error.message}</p>}
      <ul className="notes" aria-label="Latest notes on the server">
        {received.slice(-5).map(([key, note]) => (
          <li key={key}>{note.text}</li>
        ))}
      </ul>
    </section>
  );
}
