import { spawnSync } from 'node:child_process';
import { provisionOrExit, testTools } from './tools.js';

provisionOrExit(testTools);

for (const script of ['lint', 'build', 'types', 'test:unit', 'test:browser']) {
  const { status } = spawnSync(`npm run ${script}`, { shell: true, stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}
