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
