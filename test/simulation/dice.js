/** Seeded choices. Seeds that are neighbours give unrelated sequences. */
export function createDice(seed) {
  let state = Math.imul(seed, 0x85ebca6b);
  function random() {
    state = (state + 0x9e3779b9) | 0;
    let bits = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
    return ((bits ^ (bits >>> 15)) >>> 0) / 2 ** 32;
  }
  const between = (least, most) => least + Math.floor(random() * (most - least + 1));
  const chance = (share) => random() < share;
  return {
    random,
    between,
    chance,
    pick: (...choices) => choices[between(0, choices.length - 1)],
    maybe: (share, value) => (chance(share) ? value : undefined),
    some: (least, most, make) => Array.from({ length: between(least, most) }, (_, n) => make(n)),
  };
}
