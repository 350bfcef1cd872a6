import { braces, print } from './recipe.ts';
import { scenarios } from './scenarios.ts';
import { clientRecipe, type Settings } from './settings.ts';

/** The steadfetch side of a run, as a module that works on its own. */
export function snippet(settings: Settings): string {
  const { calls, gap, outage } = scenarios[settings.scenario];
  const imports = new Set(gap ? ['sleep'] : []);
  const client = print(clientRecipe(settings, '/api/', !!outage), imports);
  return `import ${braces([...imports].sort())} from 'steadfetch';

const api = ${client};

const results = await Promise.allSettled(
  Array.from({ length: ${calls} }, async (_, i) => {${gap ? `\n    await sleep(i * ${gap});` : ''}
    return api.get(\`items/\${i + 1}\`).json();
  }),
);`;
}
