/** Takes the credentials, query and fragment out of a URL. */
export const redactUrl = (url: string): string =>
  url.replace(/[?#].*/s, '').replace(/\/\/[^/]*@/, '//');

/** Does the same for every URL or path in a text. */
const redactText = (text: string): string =>
  text.replace(/\S+/g, (word) => (/\/|\?.*=/.test(word) ? redactUrl(word) : word));

/** A failure in a few words that are safe to log. */
export function describeFailure(failure: { error?: unknown; response?: Response | undefined }) {
  const { error, response } = failure;
  if (response) return `status ${response.status}`;
  const { name, message } = Object(error);
  if (name && typeof message === 'string') return redactText(`${name}: ${message}`);
  return typeof error === 'string' ? redactText(error) : 'no error message';
}
