import { execSync } from 'node:child_process';
import { rmSync } from 'node:fs';

// Files of a module that is gone must not be packed.
rmSync('dist', { recursive: true, force: true });
execSync('tsc', { stdio: 'inherit' });
