import { conformance, serverTraits } from './support/conformance.js';
import { local, run } from './support/tools.js';

const installed = (path) => local(`node_modules/${path}`);
const node = { flags: ['--expose-gc'], traits: [...serverTraits, 'gc'] };

const runtimes = {
  'Node 20': { ...node, program: installed('node-20/bin/node') },
  'Node 22': { ...node, program: installed('node-22/bin/node') },
  'Node 24': { ...node, program: local('../node_modules/node/bin/node') },
  Bun: { program: installed('.bin/bun'), flags: ['--no-install'], traits: serverTraits },
  Deno: {
    program: installed('.bin/deno'),
    flags: ['run', '--no-lock', '--allow-net=127.0.0.1'],
    traits: serverTraits,
  },
};

for (const [name, { program, flags, traits }] of Object.entries(runtimes)) {
  conformance(name, {
    traits,
    start: ({ url }) => run(program, [...flags, 'hosts/process.js', url]),
  });
}
