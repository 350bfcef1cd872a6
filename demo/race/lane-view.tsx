import { Figures } from '../figures.tsx';
import { QuotaMeter } from './quota-meter.tsx';
import { endOf, succeeded } from './run.ts';
import { Timeline, type TimelineProps } from './timeline.tsx';

export function LaneView(props: TimelineProps) {
  const { lane, frame } = props;
  const { load, window } = lane.server;
  const figures = {
    succeeded: `${succeeded(lane)}/${lane.traces.length}`,
    requests: load.requests,
    refused: load.refused,
    took: `${(endOf(lane, frame.now) / 1000).toFixed(1)} s`,
  };
  const lost = lane.traces.some(({ outcome }) => outcome === 'failed');
  const whole = succeeded(lane) === lane.traces.length;
  return (
    <section className="lane" aria-label={lane.name}>
      <h2>{lane.name}</h2>
      <Figures values={figures} data-result={lost ? 'lost' : whole ? 'whole' : undefined} />
      {window && <QuotaMeter window={window} now={endOf(lane, frame.now)} />}
      <Timeline {...props} />
    </section>
  );
}
