/** Time ran out. Where there was an earlier failure, it is the `cause`. */
export class TimeoutError extends Error {
  override name = 'TimeoutError';
  /** `attempt` for `timeout`; `total` for `totalTimeout`, `giveUpAfter` and `timeoutSignal`. */
  declare readonly scope: 'attempt' | 'total';

  constructor(message: string, scope: 'attempt' | 'total', options?: ErrorOptions) {
    super(message, options);
    this.scope = scope;
  }
}
