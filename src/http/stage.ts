import { check } from '../options/check.js';
import { isResponse } from '../retry/failure.js';
import type { Next, Policy } from './policy.js';
import { type Scope, scopeKey, scopeOf } from './scope.js';

/** Puts the policies that have a step for `stage` around `innermost`. */
export function withPolicies(stage: keyof Policy, scope: Scope, innermost: Next): Next {
  const around =
    (inner: Next, policy: Policy): Next =>
    async (request) => {
      const own = scopeOf(request);
      // A policy may build a request from nothing, or pass on one that it has from another call.
      const next: Next = async (changed) =>
        inner(
          scopeOf(changed)?.call === own.call
            ? changed
            : Object.assign({}, changed, { [scopeKey]: own }),
        );
      const response = await policy[stage]?.(request, next, scope.context);
      check(isResponse(response), 'use', response, 'policies that return a Response');
      return response;
    };
  return scope.settings.use.reduceRight(
    (inner, policy) => (policy[stage] ? around(inner, policy) : inner),
    innermost,
  );
}
