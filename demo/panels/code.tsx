const token = /('[^']*'|`[^`]*`|\b(?:import|from(?= ')|const|await|async|return|\d+)\b)/;

function kindOf(text: string): string {
  if (/^\d/.test(text)) return 'number';
  return /^\w/.test(text) ? 'keyword' : 'string';
}

/** A block of JavaScript, lightly coloured. */
export function Code({ children }: { children: string }) {
  // Splitting on a group leaves the tokens at the odd places.
  const parts = children.split(token).map((text, index) =>
    index % 2 ? (
      // biome-ignore lint/suspicious/noArrayIndexKey: a token is known only by its place
      <span key={index} className={kindOf(text)}>
        {text}
      </span>
    ) : (
      text
    ),
  );
  return (
    <pre>
      <code>{parts}</code>
    </pre>
  );
}
