import { duration } from '../format.ts';
import type { Trace } from './trace.ts';

/** One row of the timeline, in words. */
export function Steps({ title, trace }: { title: string; trace: Trace }) {
  return (
    <section className="steps" aria-label="Steps of one call">
      <h2>
        {title} <span>Pick any row to follow it.</span>
      </h2>
      <ol>
        {trace.steps.map(({ kind, text, start, end }, index) => (
          // biome-ignore lint/suspicious/noArrayIndexKey: steps are never reordered
          <li key={index}>
            <i className={`swatch ${kind}`} />
            {text}
            {kind === 'limit' && end !== undefined && ` for ${duration(end - start)}`}
          </li>
        ))}
      </ol>
    </section>
  );
}
