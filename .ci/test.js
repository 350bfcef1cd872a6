import { spawnSync } from 'node:child_process';
import { provision, testTools } from './tools.js';

try {
  provision(testTools);
} catch (error) {
  console.error(error.message);
  process.exit(1);
}

for (const script of ['lint', 'build', 'types', 'test:unit', 'test:browser']) {
  const { status } = spawnSync(`npm run ${script}`, { shell: true, stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}
