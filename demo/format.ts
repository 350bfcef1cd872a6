export const duration = (ms: number): string =>
  ms < 995 ? `${Math.round(ms / 10) * 10} ms` : `${(ms / 1000).toFixed(1)} s`;

/** A few words for why an attempt failed. */
export function describeFailure({ error, response }: Failed): Description {
  if (response) {
    return { label: `${response.status}`, text: `${response.status} ${response.statusText}` };
  }
  const { name } = Object(error);
  if (name === 'TimeoutError') return { label: 'timeout', text: 'no answer, timed out' };
  if (name === 'TypeError' || name === 'NetworkError') {
    return { label: 'cut', text: 'connection lost' };
  }
  return { label: 'error', text: `${error}` };
}

export interface Failed {
  error?: unknown;
  response?: Response | undefined;
}

export interface Description {
  /** Short enough for a bar of the timeline. */
  label: string;
  text: string;
}
