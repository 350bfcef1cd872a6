import { check, checkFunction } from '../options/check.js';
import { classOf } from '../platform/requests.js';
import type { Failure, Predicate } from './failure.js';
import { statusOf } from './transient.js';

/**
 * True for any of these statuses or classes of status.
 *
 * @example
 * statusIs(429, '5xx');
 */
export function statusIs(
  ...statuses: (number | `${1 | 2 | 3 | 4 | 5}xx`)[]
): (failure: Partial<Failure>) => boolean {
  for (const status of statuses) {
    const ok = (typeof status === 'number' ? /^[1-5]\d\d$/ : /^[1-5]xx$/).test(`${status}`);
    check(ok, 'status', status, "a status like 429, or a class like '5xx'");
  }
  return (failure) => {
    const status = statusOf(failure);
    return !!status && statuses.some((one) => one === status || one === `${`${status}`[0]}xx`);
  };
}

type ErrorMatcher = (abstract new (...args: never[]) => unknown) | string | RegExp;

function matches(error: unknown, matcher: ErrorMatcher): boolean {
  if (typeof matcher === 'function') return error instanceof matcher;
  const { message = error, name, code } = Object(error);
  if (typeof matcher === 'string') {
    const inMessage = typeof message === 'string' && message.includes(matcher);
    return inMessage || name === matcher || (code !== undefined && `${code}` === matcher);
  }
  // `search`, unlike `test`, keeps no position in a global pattern.
  return [message, name, code].some(
    (text) => typeof text === 'string' && text.search(matcher) >= 0,
  );
}

/**
 * True where the error, or one down its `cause` chain, fits any matcher: a class, a text (in the
 * message, or equal to the `name` or `code`), or a pattern.
 *
 * @example
 * errorIs('ECONNRESET', /deadlock/i, LockError);
 */
export function errorIs(...matchers: ErrorMatcher[]): (failure: Partial<Failure>) => boolean {
  for (const matcher of matchers) {
    const ok = classOf(matcher) === 'RegExp' || ['function', 'string'].includes(typeof matcher);
    check(ok, 'matcher', matcher, 'a class, a text or a RegExp');
  }
  return ({ error }) => {
    const seen = new Set<unknown>();
    for (let link = error; link != null && !seen.has(link); link = Object(link).cause) {
      if (matchers.some((matcher) => matches(link, matcher))) return true;
      seen.add(link);
    }
    return false;
  };
}

/** Stays synchronous for as long as the predicates do. */
function map(answer: ReturnType<Predicate>, next: (answer: boolean) => ReturnType<Predicate>) {
  return typeof Object(answer).then === 'function'
    ? Promise.resolve(answer).then((value) => next(!!value))
    : next(!!answer);
}

/** Asks each predicate in turn, until one gives the answer that decides. */
function until(decisive: boolean, predicates: Predicate[]): Predicate {
  for (const predicate of predicates) checkFunction('predicate', predicate);
  return predicates.reduceRight<Predicate>(
    (rest, predicate) => (failure) =>
      map(predicate(failure), (answer) => (answer === decisive ? answer : rest(failure))),
    () => !decisive,
  );
}

/** True where any predicate is. They are asked in order. */
export function anyOf(...predicates: Predicate[]): Predicate {
  return until(true, predicates);
}

/** True where every predicate is. They are asked in order. */
export function allOf(...predicates: Predicate[]): Predicate {
  return until(false, predicates);
}

/** True where the predicate is not. */
export function not(predicate: Predicate): Predicate {
  checkFunction('predicate', predicate);
  return (failure) => map(predicate(failure), (answer) => !answer);
}
