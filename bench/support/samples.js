import { fixed } from './report.js';

export function quantile(samples, share) {
  const sorted = samples.toSorted((a, b) => a - b);
  const place = (sorted.length - 1) * share;
  const below = sorted[Math.floor(place)];
  return below + (sorted[Math.ceil(place)] - below) * (place % 1);
}

export const median = (samples) => quantile(samples, 0.5);

/** The median, and in brackets the middle half of the samples. */
export function spread(samples, digits) {
  const [low, middle, high] = [0.25, 0.5, 0.75].map((q) => fixed(quantile(samples, q), digits));
  return `${middle} (${low}–${high})`;
}

/** Compared round by round, since a machine's speed drifts less within a round than across them. */
export const pairedRatio = (ours, theirs) => median(ours.map((value, i) => value / theirs[i]));

/** Gives each name's samples. The order rotates, so that nobody always goes first. */
export async function interleave(names, rounds, measure) {
  const samples = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const index of names.keys()) {
      const name = names[(index + round) % names.length];
      samples[name].push(await measure(name));
    }
  }
  return samples;
}
