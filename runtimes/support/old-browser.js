import { globals, lacks } from '../../test/support/floor.js';

/** Runs in the page. */
function takeAway(missing) {
  for (const [owner, member] of missing) {
    const value = owner === 'Window' ? globalThis : globalThis[owner];
    if (!member) Reflect.deleteProperty(globalThis, owner);
    else if (member.endsWith('_static')) Reflect.deleteProperty(value ?? {}, member.slice(0, -7));
    else
      for (const holder of [value, value?.prototype]) Reflect.deleteProperty(holder ?? {}, member);
  }
  if (AbortSignal.any || Array.prototype.toSorted) throw new Error('The browser is still new');
}

/** A script that deletes every global and member that the floor's version of a browser lacks. */
export function scriptToAge(browser) {
  const missing = Object.entries(globals).flatMap(([owner, feature]) => {
    const members = Object.keys(feature).filter(
      (key) => feature[key].__compat && lacks(browser, feature[key]),
    );
    return [
      ...members.map((member) => [owner, member]),
      ...(lacks(browser, feature) ? [[owner]] : []),
    ];
  });
  // Iterator helpers sit on a prototype that outlives its global, so members go first.
  return `(${takeAway})(${JSON.stringify(missing)});
    delete ReadableStream.prototype[Symbol.asyncIterator];`;
}
