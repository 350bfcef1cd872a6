/** A random UUID. `crypto.randomUUID` is missing outside secure contexts. */
export function uuid(): string {
  const bytes = crypto.getRandomValues(new Uint8Array(36));
  return 'xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx'.replace(/[xy]/g, (kind, index: number) => {
    const digit = (bytes[index] ?? 0) % 16;
    return (kind === 'x' ? digit : 8 + (digit % 4)).toString(16);
  });
}
