import { useEffect, useState } from 'react';
import { type Run, startRun } from './run.ts';
import type { Settings } from './settings.ts';

export interface Frame {
  run: Run;
  now: number;
  done: boolean;
}

/** Starts a run for each new `settings` object, and renders again and again until it ends. */
export function useRun(settings: Settings): Frame | undefined {
  const [frame, setFrame] = useState<Frame>();
  useEffect(() => {
    const controller = new AbortController();
    const run = startRun(settings, controller.signal);
    const draw = (done: boolean): void => setFrame({ run, now: run.clock(), done });
    const timer = setInterval(draw, 40, false);
    draw(false);
    run.finished.then(() => {
      clearInterval(timer);
      if (!controller.signal.aborted) draw(true);
    });
    return () => {
      clearInterval(timer);
      controller.abort();
    };
  }, [settings]);
  return frame;
}
