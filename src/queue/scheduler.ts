import { startWait } from '../time/wait.js';
import { schedulerClock } from './clock.js';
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

interface Entry<Task> {
  task: Task;
  due: number;
  order: number;
}

/** Runs tasks when they are due, the earliest first, on one timer. `run` must not reject. */
export function createScheduler<Task>(
  concurrency: number,
  run: (task: Task) => Promise<void>,
): Scheduler<Task> {
  const time = schedulerClock();
  const heap = new Heap<Entry<Task>>((a, b) => (a.due - b.due || a.order - b.order) < 0);
  const entries = new Map<Task, Entry<Task>>();
  const running = new Set<Promise<void>>();
  let order = 0;
  let isPaused = false;
  let timer: { stop(): void } | undefined;
  let wakeAt: number | undefined;

  function setTimer(due: number | undefined): void {
    if (due === wakeAt) return;
    timer?.stop();
    wakeAt = due;
    if (due === undefined) return;
    timer = startWait(Math.max(0, due - time()), () => {
      wakeAt = undefined;
      runDueTasks();
    });
  }

  function runDueTasks(): void {
    // A heap cannot delete from its middle, so old entries stay until they are the majority.
    if (heap.size > 2 * entries.size) heap.reset(entries.values());
    for (let entry = heap.top; entry && !isPaused && running.size < concurrency; entry = heap.top) {
      const isCurrent = entries.get(entry.task) === entry;
      if (isCurrent && entry.due > time()) {
        setTimer(entry.due);
        return;
      }
      heap.pop();
      if (!isCurrent) continue;
      entries.delete(entry.task);
      const work = run(entry.task).then(() => {
        running.delete(work);
        runDueTasks();
      });
      running.add(work);
    }
    setTimer(undefined);
  }

  return {
    time,
    set(task, due) {
      if (entries.get(task)?.due === due) return;
      const entry = { task, due, order: order++ };
      entries.set(task, entry);
      heap.push(entry);
      runDueTasks();
    },
    delete(task) {
      if (entries.delete(task)) runDueTasks();
    },
    setPaused(paused) {
      isPaused = paused;
      runDueTasks();
    },
    settled: () => Promise.all(running),
  };
}
