import * as steadfetch from 'steadfetch';

type Library = typeof steadfetch;
type Plain<T> = T | Recipe<T>;
/** `T`, with a recipe allowed in the place of any value. */
export type Spec<T> = Plain<T> | (T extends object ? { [Key in keyof T]: Spec<T[Key]> } : never);

/**
 * A use of one of the library's exports, as data. The demo both runs and prints it, so the code on
 * the page cannot drift from the code that ran.
 */
export class Recipe<T = unknown> {
  declare readonly result: T;
  readonly name: keyof Library;
  /** Unset where the export is passed on uncalled. */
  readonly args: readonly unknown[] | undefined;

  constructor(name: keyof Library, args?: readonly unknown[]) {
    this.name = name;
    this.args = args;
  }
}

type Factory = (...args: never[]) => unknown;
type FactoryName = {
  [Name in keyof Library]: Library[Name] extends Factory ? Name : never;
}[keyof Library];
type Specs<Args> = { [Index in keyof Args]: Spec<Args[Index]> } & unknown[];

export const call = <Name extends FactoryName>(
  name: Name,
  ...args: Specs<Parameters<Library[Name]>>
) => new Recipe<ReturnType<Library[Name]>>(name, args);

export const ref = <Name extends keyof Library>(name: Name) => new Recipe<Library[Name]>(name);

function evaluate(value: unknown): unknown {
  if (value instanceof Recipe) {
    // biome-ignore lint/performance/noDynamicNamespaceImportAccess: a recipe may name any export
    const member = steadfetch[value.name];
    return value.args ? Reflect.apply(member, undefined, value.args.map(evaluate)) : member;
  }
  if (Array.isArray(value)) return value.map(evaluate);
  if (typeof value !== 'object' || !value) return value;
  return Object.fromEntries(Object.entries(value).map(([key, one]) => [key, evaluate(one)]));
}

export const make = <T>(recipe: Recipe<T>): T => evaluate(recipe) as T;

const lineWidth = 46;

/** The source text of a value. The exports that it uses are added to `imports`. */
export function print(value: unknown, imports: Set<string>, indent = ''): string {
  const list = (values: readonly unknown[]): string =>
    values.map((one) => print(one, imports, indent)).join(', ');
  if (value instanceof Recipe) {
    imports.add(value.name);
    return value.args ? `${value.name}(${list(value.args)})` : value.name;
  }
  if (Array.isArray(value)) return `[${list(value)}]`;
  if (typeof value === 'string') return `'${value}'`;
  if (typeof value !== 'object' || !value) return `${value}`;
  const fields = Object.entries(value).map(
    ([key, one]) => `${key}: ${print(one, imports, `${indent}  `)}`,
  );
  return braces(fields, indent);
}

/** A list in braces, on one line if it fits. */
export function braces(items: string[], indent = ''): string {
  const line = `{ ${items.join(', ')} }`;
  if (line.length <= lineWidth) return line;
  return `{\n${items.map((item) => `${indent}  ${item},\n`).join('')}${indent}}`;
}
