import { startWait } from '../time/wait.js';
import { dueClock } from './clock.js';
import { Heap } from './heap.js';

export interface Scheduler<Task> {
  /** The clock that due times are on. */
  time(): number;
  /** Sets when a task runs, in place of any earlier setting. */
  set(task: Task, due: number): void;
  delete(task: Task): void;
  /** While this is true, no task starts and no timer runs. */
  setPaused(paused: boolean): void;
  /** Resolves when the tasks that are running now have ended. */
  settled(): Promise<unknown>;
}

interface Turn<Task> {
  task: Task;
  due: number;
  order: number;
}

/** Runs tasks when they are due, the earliest first, on one timer. `run` must not reject. */
export function scheduler<Task>(
  concurrency: number,
  run: (task: Task) => Promise<void>,
): Scheduler<Task> {
  const time = dueClock();
  const heap = new Heap<Turn<Task>>((a, b) => (a.due - b.due || a.order - b.order) < 0);
  const turns = new Map<Task, Turn<Task>>();
  const running = new Set<Promise<void>>();
  let order = 0;
  let isPaused = false;
  let timer: { stop(): void } | undefined;
  let wakeAt: number | undefined;

  function wakeUp(due: number | undefined): void {
    if (due === wakeAt) return;
    timer?.stop();
    wakeAt = due;
    if (due === undefined) return;
    timer = startWait(Math.max(0, due - time()), () => {
      wakeAt = undefined;
      pump();
    });
  }

  function pump(): void {
    // A turn that was replaced or deleted stays in the heap, until such turns are the majority.
    if (heap.size > 2 * turns.size) heap.reset(turns.values());
    for (let turn = heap.top; turn && !isPaused && running.size < concurrency; turn = heap.top) {
      const isCurrent = turns.get(turn.task) === turn;
      if (isCurrent && turn.due > time()) {
        wakeUp(turn.due);
        return;
      }
      heap.pop();
      if (!isCurrent) continue;
      turns.delete(turn.task);
      const work = run(turn.task).then(() => {
        running.delete(work);
        pump();
      });
      running.add(work);
    }
    wakeUp(undefined);
  }

  return {
    time,
    set(task, due) {
      if (turns.get(task)?.due === due) return;
      const turn = { task, due, order: order++ };
      turns.set(task, turn);
      heap.push(turn);
      pump();
    },
    delete(task) {
      if (turns.delete(task)) pump();
    },
    setPaused(paused) {
      isPaused = paused;
      pump();
    },
    settled: () => Promise.all(running),
  };
}
