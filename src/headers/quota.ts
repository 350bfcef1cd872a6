import {
  bounded,
  longest,
  parseNumber,
  parseSeconds,
  parseTime,
  readHeader,
  splitList,
} from './values.js';

/** What a response says about one quota. What it does not say is NaN. */
export interface Quota {
  name: string;
  remaining: number;
  /** Milliseconds until the quota is restored. */
  reset: number;
  limit: number;
}

type Fields = Record<string, string | undefined>;

// The closing quote is optional so that an unclosed one cannot make matching quadratic.
const quoted = /"(?:\\.|[^"\\])*"?/g;
const members = /(?:"(?:\\.|[^"\\])*"?|[^,"])+/g;

/** Reads `"name";r=0;t=42, …`, and `limit=5, remaining=0` as one item without a name. */
export function parseItems(value: string): Fields[] {
  const dictionary: Fields = { name: '' };
  const items = [dictionary];
  for (const member of value.match(members) ?? []) {
    const parts = member.replace(quoted, '').split(';');
    const first = parts[0]?.trim() ?? '';
    const item = first.includes('=') ? dictionary : { name: first || member.match(quoted)?.[0] };
    if (item !== dictionary) items.push(item);
    for (const part of parts) {
      const [key = '', text] = part.trim().split('=');
      (item as Fields)[key.toLowerCase()] ??= text;
    }
  }
  return items;
}

const units: Record<string, number> = { H: 3600, M: 60, S: 1 };

/** A duration such as `6M0S`, or whatever `parseTime` reads. */
function parseReset(text: string, now: number): number {
  let total = 0;
  const rest = text.replace(/([\d.]+)(MS|[HMS])/gy, (_, amount: string, unit: string) => {
    total += unit === 'MS' ? parseNumber(amount) : parseSeconds(amount) * (units[unit] ?? 0);
    return '';
  });
  return text && !rest ? total : parseTime(text, now);
}

function toQuota(fields: Fields, now: number): Quota {
  const count = (text = ''): number => parseNumber(text.split(/[,;]/)[0]);
  const reset = (text = ''): number | undefined =>
    longest(splitList(text).map((member) => parseReset(member, now)));
  return {
    name: fields.name ?? '',
    remaining: count(fields.remaining ?? fields.r ?? fields.a),
    reset: reset(fields['reset-after']) ?? reset(fields.reset ?? fields.t ?? fields.w) ?? NaN,
    limit: count(fields.limit),
  };
}

const family =
  /^(x-|anthropic-|)rate-?limit-(?:(.+?)-)??(limit|remaining|reset-after|reset)(-.+)?$/;

/**
 * The quotas of a response in two groups, by precedence: those in `RateLimit`, and those spread
 * over headers of their own. `now` is the server's time. A cached response has none.
 */
export function readQuotas(headers: Headers, now: number): Quota[][] {
  if (parseNumber(readHeader(headers, 'age')) > 0) return [];
  const spread = new Map<string, Fields>();
  headers.forEach((value, header) => {
    const [, vendor, before = '', field, after = ''] = family.exec(header) ?? [];
    const name = vendor + before + after;
    if (field) spread.set(name, { ...spread.get(name), name, [field]: bounded(value) });
  });
  return [parseItems(readHeader(headers, 'ratelimit')), [...spread.values()]].map((group) =>
    group.map((fields) => toQuota(fields, now)),
  );
}
