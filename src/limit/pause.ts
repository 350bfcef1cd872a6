import type { ServerWait } from '../headers/wait-hint.js';
import { countdown } from '../time/wait.js';
import { longestPause } from './gate.js';

/** A wait that a server has ordered. It is also over once the wall clock says so. */
export class Pause {
  #left = (): number => 0;
  #ordered = 0;
  #rounding = 0;

  /** It never shortens the pause. */
  extend({ wait, rounding }: ServerWait): void {
    if (Math.min(wait, longestPause) <= this.left) return;
    this.#left = countdown(Math.min(wait, longestPause));
    this.#ordered = wait;
    this.#rounding = rounding;
  }

  /** How much longer it holds calls back. */
  get left(): number {
    return Math.max(0, this.#left());
  }

  /** What is left by the server's word, which `longestPause` does not cap. */
  get ordered(): ServerWait {
    const { left } = this;
    const capped = Math.max(0, this.#ordered - longestPause);
    return { wait: left && left + capped, rounding: this.#rounding };
  }
}
