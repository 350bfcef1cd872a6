import { fixed } from './report.js';

// Mid tones on no background, since an image cannot tell whether its page is light or dark.
const ink = '#767d87';
const [width, left, right] = [800, 56, 784];

const text = (x, y, content, attributes = '') =>
  `<text x="${fixed(x, 1)}" y="${fixed(y, 1)}" ${attributes}>${content}</text>`;
const stroke = ({ color, dashed }) =>
  `fill="none" stroke="${color}" stroke-width="2.2"${dashed ? ' stroke-dasharray="5 4"' : ''}`;
const steps = (most, step) => Array.from({ length: most / step + 1 }, (_, i) => i * step);

function drawPanel({ title, top, height, step, value, unit = '', mark }, lines, band, x) {
  const most = Math.ceil(Math.max(...lines.flatMap(({ log }) => log.map(value))) / step) * step;
  const y = (amount) => top + height * (1 - amount / most);
  const rule = (amount, style) =>
    `<path d="M${left} ${fixed(y(amount), 1)}H${right}" stroke="${ink}" ${style}/>`;
  const points = (log) =>
    log.map((entry, at) => `${fixed(x(at + 0.5), 1)},${fixed(y(value(entry)), 1)}`).join(' ');
  const [from, to] = [x(band.from), x(band.to)];
  return [
    text(left, top - 12, title, 'font-weight="600"'),
    `<path d="M${fixed(from)} ${top}H${fixed(to)}v${height}H${fixed(from)}z" opacity="0.13"/>`,
    text((from + to) / 2, top + 16, band.label, 'text-anchor="middle"'),
    ...steps(most, step).flatMap((amount) => [
      rule(amount, 'opacity="0.25"'),
      text(left - 8, y(amount) + 4, fixed(amount) + unit, 'text-anchor="end"'),
    ]),
    ...(mark
      ? [
          rule(mark.at, 'stroke-dasharray="2 3"'),
          text(right, y(mark.at) - 6, mark.label, 'text-anchor="end"'),
        ]
      : []),
    // Dashes go on top, where they let a line below show through.
    ...lines
      .toSorted((a, b) => !!a.dashed - !!b.dashed)
      .map(
        (line) =>
          `<polyline points="${points(line.log)}" ${stroke(line)} stroke-linejoin="round"/>`,
      ),
  ];
}

/** An SVG of `panels`, one above the other. Each of the `lines` has a `log` entry for each second. */
export function plot({ title, lines, panels, band }) {
  const end = lines[0].log.length;
  const x = (second) => left + ((right - left) * second) / end;
  const legend = lines.flatMap((line, i) => {
    const [at, y] = [left + 300 * Math.floor(i / 2), 18 + 22 * (i % 2)];
    return [`<path d="M${at} ${y - 4}h24" ${stroke(line)}/>`, text(at + 32, y, line.label)];
  });
  let bottom = 36;
  const drawn = panels.flatMap((panel) => {
    const top = bottom + 48;
    bottom = top + panel.height;
    return drawPanel({ ...panel, top }, lines, band, x);
  });
  const axis = steps(end - 20, 20).map((at) =>
    text(x(at), bottom + 20, `${at} s`, 'text-anchor="middle"'),
  );
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${bottom + 32}" role="img" font-family="system-ui, sans-serif" font-size="14" fill="${ink}">`,
    `<title>${title}</title>`,
    ...legend,
    ...drawn,
    ...axis,
    '</svg>\n',
  ].join('\n');
}
