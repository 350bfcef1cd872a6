import type { Settings } from '../race/settings.ts';
import { snippet } from '../race/snippet.ts';
import { Code } from './code.tsx';

export function CodePanel({ settings }: { settings: Settings }) {
  return (
    <section className="card code-panel" aria-labelledby="code-title">
      <h2 id="code-title">The code</h2>
      <p>
        What ran in the last lane above. The page adds only its own URL, a <code>signal</code> to
        stop the run, and an <code>onEvent</code> to draw it.
      </p>
      <Code>{snippet(settings)}</Code>
    </section>
  );
}
