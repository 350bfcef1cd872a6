/** How each runtime words a failure of the network: Node, browsers, React Native, Bun, Deno, Workers. */
export function soundsLikeNetworkFailure(error: unknown): boolean {
  const { name, message, code } = Object(error);
  const wording =
    /^(fetch failed|terminated|failed to fetch|network ?error|load failed|network request (failed|timed out)|error (sending request|reading a body))|socket connection was closed|^unable to connect/i;
  return (
    (wording.test(message) && (name === 'TypeError' || typeof code === 'string')) ||
    /^(the )?network connection (was )?lost/i.test(message)
  );
}

/** True where a connection was refused or a name did not resolve. Browsers never tell. */
export function failedToConnect(error: unknown): boolean {
  const { code, cause } = Object(error);
  return /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|ConnectionRefused)$/.test(cause?.code ?? code);
}
