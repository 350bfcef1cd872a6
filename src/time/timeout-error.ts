/** Time ran out. Its `cause` is the last failure, if any; for an attempt, the last other kind. */
export class TimeoutError extends Error {
  override name = 'TimeoutError';
  /** `attempt` for `timeout`; `total` for `totalTimeout`, `giveUpAfter` and `timeoutSignal`. */
  declare readonly scope: 'attempt' | 'total';

  constructor(message: string, scope: 'attempt' | 'total' = 'total', options?: ErrorOptions) {
    super(message, options);
    this.scope = scope;
  }
}
