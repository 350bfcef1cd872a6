/** The hook's own options, each with a pattern for the names that other libraries give it. */
const lookalikes: Record<string, RegExp | undefined> = {
  client: undefined,
  enabled: undefined,
  parse: undefined,
  keepPreviousData: /^keepprev/,
  refetchInterval: /^(refetch|refresh|revalidate|poll).*interval$/,
  refetchOnWindowFocus: /^(refetch|refresh|revalidate).*focus$/,
  refetchOnReconnect: /^(refetch|refresh|revalidate).*connect$/,
};

/** Whether two words differ at most by one letter added, dropped or changed, or by two swapped. */
function isOneSlipApart(a: string, b: string): boolean {
  let same = 0;
  while (same < a.length && a[same] === b[same]) same++;
  const [x, y] = [a.slice(same), b.slice(same)];
  const isChanged = x.slice(1) === y.slice(1);
  const isAddedOrDropped = x.slice(1) === y || x === y.slice(1);
  const isSwapped = x.charAt(1) + x.charAt(0) + x.slice(2) === y;
  return isChanged || isAddedOrDropped || isSwapped;
}

/** Refuses an option that was surely meant for the hook. Other unknown ones go on to fetch. */
export function refuseMisspelt(options: object): void {
  const known = Object.keys(lookalikes);
  for (const name in options) {
    if (known.includes(name)) continue;
    const plain = name.toLowerCase().replace(/[-_]/g, '');
    const meant = known.find(
      (option) => isOneSlipApart(plain, option.toLowerCase()) || lookalikes[option]?.test(plain),
    );
    if (meant || plain.startsWith('refetch')) {
      throw new TypeError(`\`${name}\` is not an option; use \`${meant ?? known.join('`, `')}\``);
    }
  }
}
