import compatData from '@mdn/browser-compat-data' with { type: 'json' };

/** The oldest browsers that the library runs in. */
export const floor = { safari: 15.4, chrome: 100, firefox: 100 };

/** Web APIs and JavaScript's own objects, by their global names. */
export const globals = { ...compatData.api, ...compatData.javascript.builtins };

/** Whether the oldest version of this browser lacks a feature of the compatibility data. */
export function lacks(browser, feature) {
  const isThere = ({ version_added, flags, prefix, alternative_name }) =>
    !(flags || prefix || alternative_name) &&
    Number.parseFloat(`${version_added}`.replace('≤', '')) <= floor[browser];
  return ![feature.__compat.support[browser]].flat().some(isThere);
}
