const targets = [];

/** Prints a paragraph, on one line however its source is wrapped. */
export const print = (text) => console.log(`${text.replace(/\s*\n\s*/g, ' ')}\n`);

export function table(head, rows) {
  const lines = [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`);
  console.log(`${lines.join('\n')}\n`);
}

export const fixed = (value, digits = 0) =>
  value.toLocaleString('en-US', { minimumFractionDigits: digits, maximumFractionDigits: digits });

export const times = (ratio) => `${fixed(ratio, 2)}×`;

export const seconds = (ms) => `${fixed(ms / 1000, 2)} s`;

/** Notes a target, for the table that ends the run. */
export function target(goal, measured, met) {
  targets.push([goal, measured, met ? 'met' : '**missed**']);
}

export function printTargets() {
  if (!targets.length) return;
  print('## Targets');
  table(['target', 'measured', 'result'], targets);
}
