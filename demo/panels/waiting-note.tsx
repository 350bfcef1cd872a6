import type { QueuedJob } from 'steadfetch';
import type { Note } from '../api/notes.ts';
import { Countdown } from './countdown.tsx';

function Progress({ job: { state, attempts, dueAt } }: { job: QueuedJob }) {
  if (state === 'running') return 'sending…';
  if (state === 'dead') return 'failed';
  if (!attempts) return 'in line';
  return (
    <>
      try {attempts + 1} in <Countdown to={dueAt} />
    </>
  );
}

export function WaitingNote({ job, cancel }: { job: QueuedJob<Note>; cancel(): void }) {
  const { item, state } = job;
  return (
    <li>
      <span>{item.text}</span>
      <small>
        <Progress job={job} />
      </small>
      {/* `disabled` would drop the keyboard's focus, and the queue leaves a running job alone. */}
      <button
        type="button"
        aria-label={`Cancel ${item.text}`}
        aria-disabled={state === 'running'}
        onClick={cancel}
      >
        Cancel
      </button>
    </li>
  );
}
