import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';

test('`status` narrows `data` and `error`, and `parse` gives `data` its type', () => {
  const options = { cwd: import.meta.dirname, shell: true, encoding: 'utf8' };
  const { status, stdout, stderr } = spawnSync('tsc', options);
  expect({ status, output: stdout + stderr }).toEqual({ status: 0, output: '' });
});
