import type { Lane } from './run.ts';
import type { Trace } from './trace.ts';
import type { Frame } from './use-run.ts';

export interface TimelineProps {
  lane: Lane;
  frame: Frame;
  shown: Trace;
  onPick(trace: Trace): void;
}

const marks = { pending: '', ok: '✓', failed: '✕' };
const outcomes = { pending: 'pending', ok: 'succeeded', failed: 'failed' };

/** A row for each call. The rows are radio buttons, so the arrow keys walk them. */
export function Timeline({ lane, frame, shown, onPick }: TimelineProps) {
  const { now, run } = frame;
  const { outage } = run.scenario;
  // The same for every lane, and in whole seconds, so that it seldom moves.
  const seconds = Math.max(3, Math.ceil(now / 1000));
  const ticks = Array.from({ length: seconds }, (_, second) => second);
  const percent = (ms: number): string => `${Math.min(ms / 10 / seconds, 100)}%`;
  const span = (from: number, to: number) => ({
    left: percent(from),
    right: `calc(100% - ${percent(to)})`,
  });

  return (
    <fieldset className="timeline" data-dense={lane.traces.length > 10 || undefined}>
      <legend className="unseen">Calls</legend>
      <div className="axis" aria-hidden="true">
        {outage && <div className="outage" style={span(outage.from, outage.to)} />}
        {ticks.map((second) => (
          <span key={second} style={{ left: percent(second * 1000) }}>
            {second}s
          </span>
        ))}
      </div>
      {lane.traces.map((trace) => (
        <label key={trace.id} className="row" data-outcome={trace.outcome}>
          <input
            type="radio"
            name="call"
            aria-label={`Call ${trace.id}, ${outcomes[trace.outcome]}`}
            checked={trace === shown}
            onChange={() => onPick(trace)}
            onFocus={() => onPick(trace)}
          />
          <span>{trace.id}</span>
          <span className="track">
            {trace.steps.map(({ kind, label, text, start, end = now }, index) => (
              // biome-ignore lint/suspicious/noArrayIndexKey: steps are never reordered
              <span key={index} className={`bar ${kind}`} style={span(start, end)} title={text}>
                <span>{label}</span>
              </span>
            ))}
          </span>
          <span className="mark">{marks[trace.outcome]}</span>
        </label>
      ))}
    </fieldset>
  );
}
