import { now } from '../time/clock.js';
import { startTimer, type Timer } from '../time/timer.js';
import { Heap } from './heap.js';

export interface Scheduler<Task> {
  /** Sets when a task runs, in monotonic time, in place of any earlier setting. */
  set(task: Task, due: number): void;
  /** Starts nothing more, and resolves when the running tasks have ended. */
  stop(): Promise<void>;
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
  const heap = new Heap<Turn<Task>>((a, b) => (a.due - b.due || a.order - b.order) < 0);
  const turns = new Map<Task, Turn<Task>>();
  const running = new Set<Promise<void>>();
  let order = 0;
  let stopped = false;
  let timer: Timer | undefined;
  let wakeAt: number | undefined;

  function wakeUp(due: number | undefined): void {
    if (due === wakeAt) return;
    timer?.stop();
    wakeAt = due;
    if (due === undefined) return;
    timer = startTimer(Math.max(0, due - now()), () => {
      wakeAt = undefined;
      pump();
    });
  }

  function pump(): void {
    for (let turn = heap.top; turn && !stopped && running.size < concurrency; turn = heap.top) {
      const current = turns.get(turn.task) === turn;
      if (current && turn.due > now()) {
        wakeUp(turn.due);
        return;
      }
      heap.pop();
      if (!current) continue;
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
    set(task, due) {
      const turn = { task, due, order: order++ };
      turns.set(task, turn);
      heap.push(turn);
      pump();
    },
    async stop() {
      stopped = true;
      wakeUp(undefined);
      await Promise.all(running);
    },
  };
}
