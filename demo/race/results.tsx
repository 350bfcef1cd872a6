import { useState } from 'react';
import { LaneView } from './lane-view.tsx';
import { type Run, succeeded } from './run.ts';
import type { Settings } from './settings.ts';
import { Steps } from './steps.tsx';
import type { StepKind, Trace } from './trace.ts';
import { useRun } from './use-run.ts';

const legend: [StepKind, string][] = [
  ['ok', 'success'],
  ['failed', 'failed attempt'],
  ['backoff', 'backoff'],
  ['server', 'Retry-After'],
  ['limit', 'queued by the limiter'],
  ['blocked', 'circuit open'],
];

function verdict({ lanes, scenario }: Run): string {
  const [plain, steady] = lanes.map(succeeded);
  const summary = `Of ${scenario.calls} calls, plain fetch completed ${plain} and steadfetch ${steady}.`;
  const [, without, withBreaker] = lanes.map(({ server }) => server.load.refused);
  if (without === undefined || withBreaker === undefined) return summary;
  return `${summary} While down, the server got ${withBreaker} requests with the breaker and ${without} without.`;
}

/** The call with the most to tell. */
const busiest = (traces: Trace[]): Trace =>
  traces.reduce((most, trace) => (trace.steps.length > most.steps.length ? trace : most));

export function Results({ settings }: { settings: Settings }) {
  const frame = useRun(settings);
  const [picked, setPicked] = useState<Trace>();
  if (!frame) return null;
  const { run, done } = frame;
  const traces = run.lanes.flatMap((lane) => lane.traces);
  const shown = picked && traces.includes(picked) ? picked : busiest(traces);
  const owner = run.lanes.find((lane) => lane.traces.includes(shown));
  return (
    <>
      <div className="lanes">
        {run.lanes.map((lane) => (
          <LaneView key={lane.name} lane={lane} frame={frame} shown={shown} onPick={setPicked} />
        ))}
      </div>
      <div className="summary">
        <p role="status">{done ? verdict(run) : 'Running…'}</p>
        <ul className="legend" aria-label="Legend">
          {legend.map(([kind, text]) => (
            <li key={kind}>
              <i className={`swatch ${kind}`} />
              {text}
            </li>
          ))}
        </ul>
      </div>
      <Steps title={`${owner?.name}, call ${shown.id}`} trace={shown} />
    </>
  );
}
