import { fork } from 'node:child_process';
import { once } from 'node:events';

/** Loads a file of `subjects/` in a new process. `call(name, ...args)` runs one of its exports. */
export function inProcess(subject) {
  const child = fork(new URL('child.js', import.meta.url), [subject], {
    execArgv: ['--expose-gc'],
    serialization: 'advanced',
  });
  const exited = once(child, 'exit');
  return {
    async call(name, ...args) {
      child.send({ name, args });
      const [reply] = await Promise.race([once(child, 'message'), exited]);
      if (!reply?.ok) throw new Error(`${subject} ended during ${name}()`);
      return reply.value;
    },
    async close() {
      child.kill('SIGKILL');
      await exited;
    },
  };
}

/** Gives `use` a runner for each name, and closes them all afterwards. */
export async function withRunners(names, open, use) {
  const runners = {};
  try {
    for (const name of names) runners[name] = await open();
    return await use(runners);
  } finally {
    await Promise.all(Object.values(runners).map((runner) => runner.close()));
  }
}

/** Runs one export of a subject in a process of its own. */
export async function callOnce(subject, ...call) {
  const runner = inProcess(subject);
  try {
    return await runner.call(...call);
  } finally {
    await runner.close();
  }
}
