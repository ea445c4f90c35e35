// A set of options is declared once, as a table. Its type, its check, its flags and its route's schema all come from
// that table.

import { toHex, tryHex } from './bytes.ts';
import type { ErrorCode } from './errors.ts';
import { at, InputError, isRecord, Mistake, type Path } from './input.ts';
import { SETTING_NAMES } from './settings/table.ts';
import { closeWord, didYouMean, findWord } from './spelling.ts';
import { quote, shorten, visible } from './text.ts';
import { warn } from './warnings.ts';

/** One option. Flags and YAML give text where code and JSON give typed values, and `read` takes either. */
export interface Option<Value> {
  /** For flags, routes and the schema of a file. */
  readonly help: string | undefined;
  /** The JSON Schema of a valid value. */
  readonly json: Readonly<Record<string, unknown>>;
  /** Gives the value in its usual spelling, or throws what `mistake` makes. */
  read(given: unknown): Value;
}

export type OptionTable = Readonly<Record<string, Option<unknown>>>;

export type OptionsOf<Table> = {
  -readonly [Name in keyof Table]?: (Table[Name] extends Option<infer Value> ? Value : never) | undefined;
};

export function mistake(cause: string, fix = 'Correct the value.', path: Path = []): Mistake {
  return new Mistake('BAD_OPTION', cause, fix, path);
}

export function shown(given: unknown): string {
  if (typeof given === 'function') return 'a function';
  if (typeof given === 'object' && given !== null) return Array.isArray(given) ? 'a list' : 'a map';
  return quote(String(given));
}

function checkRange(size: number, min: number, max: number, unit: string): void {
  if (size < min) throw mistake(`must be at least ${min}${unit}`, 'Keep within that limit.');
  if (size > max) throw mistake(`must be at most ${max}${unit}`, 'Keep within that limit.');
}

const SPELLED_NUMBER = /^\s*(-?(\d[\d_]*(\.\d*)?|\.\d+)(e\d+)?|0x[\da-f]+)\s*$/i;
const TRUTHS: Record<string, boolean> = { true: true, yes: true, on: true, false: false, no: false, off: false };
const LONGEST_HEX = 1 << 20;
const UNKNOWN_KEY = 'has an unknown key';

/** The number that a text spells, or else what was given. */
export function asNumber(given: unknown): unknown {
  return typeof given === 'string' && SPELLED_NUMBER.test(given) ? Number(given.replaceAll('_', '')) : given;
}

function custom<Value>(json: Option<Value>['json'], read: (given: unknown) => Value, help?: string): Option<Value> {
  return { help, json, read };
}

function numeric(type: 'integer' | 'number', minimum: number, maximum: number, help?: string): Option<number> {
  const read = (given: unknown): number => {
    const value = asNumber(given);
    if (typeof value !== 'number' || Number.isNaN(value) || (type === 'integer' && !Number.isInteger(value)))
      throw mistake(`must be ${type === 'integer' ? 'a whole number' : 'a number'}, not ${shown(value)}`);
    if (value < minimum || value > maximum) checkRange(value, minimum, maximum, `, not ${shown(value)}`);
    return value;
  };
  return custom({ type, minimum, maximum }, read, help);
}

function mapOf(given: unknown): Record<string, unknown> {
  if (!isRecord(given)) throw mistake(`must be a map of keys and values, not ${shown(given)}`);
  return given;
}

/** A key may be in any letter case or in kebab case, but no name counts twice. Null counts as absent. */
function readFields<Table extends OptionTable>(table: Table, given: unknown): OptionsOf<Table> {
  const values: Record<string, unknown> = {};
  const record = mapOf(given);
  for (const [key, value] of Object.entries(record)) {
    if (value === undefined || value === null) continue;
    const name = Object.hasOwn(table, key) ? key : findWord(key, Object.keys(table));
    if (!name || (name !== key && Object.hasOwn(record, name)))
      throw mistake(`${UNKNOWN_KEY} ${quote(key)}`, didYouMean(key, Object.keys(table)), [key]);
    values[name] = at([name], () => (table[name] as Option<unknown>).read(value));
  }
  return values as OptionsOf<Table>;
}

/** The kinds of option. The last argument of each is its help. */
export const option = {
  custom,

  whole: (min: number, max: number, help?: string): Option<number> => numeric('integer', min, max, help),

  number: (min: number, max: number, help?: string): Option<number> => numeric('number', min, max, help),

  flag(help?: string): Option<boolean> {
    const read = (given: unknown): boolean => {
      const value = typeof given === 'string' ? TRUTHS[given.trim().toLowerCase()] : given;
      if (typeof value !== 'boolean') throw mistake(`must be true or false, not ${shown(given)}`);
      return value;
    };
    return custom({ type: 'boolean' }, read, help);
  },

  /** One of a few words or numbers, in any letter case. */
  word<const Word extends string | number>(words: readonly Word[], help?: string): Option<Word> {
    const read = (given: unknown): Word => {
      if (words.includes(given as Word)) return given as Word;
      const [text, spellings] = [/^(string|number)$/.test(typeof given) ? String(given) : '', words.map(String)];
      const found = findWord(text, spellings);
      if (found === undefined) throw mistake(`cannot be ${shown(given)}`, didYouMean(text, spellings));
      return words[spellings.indexOf(found)] as Word;
    };
    return custom({ type: typeof words[0] === 'number' ? 'integer' : 'string', enum: [...words] }, read, help);
  },

  text(minLength: number, maxLength: number, help?: string): Option<string> {
    const read = (given: unknown): string => {
      if (typeof given !== 'string') throw mistake('must be text', 'Put it in quotes.');
      checkRange(given.length, minLength, maxLength, ' characters long');
      return given;
    };
    return custom({ type: 'string', ...(minLength > 0 && { minLength }), maxLength }, read, help);
  },

  /** Hex in any spelling, tidied to upper-case digits. Its errors never repeat the value, which may be a key. */
  hex(bytes: number | undefined, help?: string): Option<string> {
    const text = option.text(0, LONGEST_HEX);
    const read = (given: unknown): string => {
      const parsed = tryHex(text.read(given));
      if (parsed && parsed.length === (bytes ?? parsed.length)) return toHex(parsed);
      const wanted = bytes ? `${2 * bytes} hex digits` : 'hex, two digits to a byte';
      throw mistake(`must be ${wanted}${parsed ? `, but has ${2 * parsed.length}` : ''}`);
    };
    return custom({ ...text.json, format: 'hex' }, read, help);
  },

  /** For code alone, since no flag or route can give a function. */
  callback<Callback extends (...args: never[]) => unknown>(): Option<Callback> {
    return custom({}, (given) => {
      if (typeof given !== 'function') throw mistake(`must be a function, not ${shown(given)}`);
      return given as Callback;
    });
  },

  list<Item>(item: Option<Item>, maxItems: number, help?: string): Option<readonly Item[]> {
    const read = (given: unknown): Item[] => {
      if (!Array.isArray(given)) throw mistake(`must be a list, not ${shown(given)}`);
      checkRange(given.length, 0, maxItems, ' items long');
      return Array.from(given, (each, index) => at([index], () => item.read(each)));
    };
    return custom({ type: 'array', items: jsonOf(item), maxItems }, read, help);
  },

  /** A plain value, or else the map or list that says more. */
  either<Plain, Full>(plain: Option<Plain>, full: Option<Full>, help?: string): Option<Plain | Full> {
    const isFull = full.json.type === 'array' ? Array.isArray : isRecord;
    const read = (given: unknown): Plain | Full => (isFull(given) ? full : plain).read(given);
    return custom({ anyOf: [jsonOf(plain), jsonOf(full)] }, read, help);
  },

  /** An option with a further check, which may also tidy the value. */
  refined<Value, Result>(base: Option<Value>, check: (value: Value) => Result): Option<Result> {
    return { ...base, read: (given) => check(base.read(given)) };
  },

  /** A map with any keys. */
  map<Entry>(entry: Option<Entry>, help?: string): Option<Record<string, Entry>> {
    const read = (given: unknown): Record<string, Entry> =>
      Object.fromEntries(Object.entries(mapOf(given)).map(([key, each]) => [key, at([key], () => entry.read(each))]));
    return custom({ type: 'object', additionalProperties: jsonOf(entry) }, read, help);
  },

  /** A map with the keys of a table, and no others. */
  fields<Table extends OptionTable>(table: Table, help?: string): Option<OptionsOf<Table>> {
    const properties = Object.fromEntries(Object.entries(table).map(([name, each]) => [name, jsonOf(each)]));
    const json = { type: 'object', properties, additionalProperties: false };
    return custom(json, (given) => readFields(table, given), help);
  },
};

/** A map in which these keys must be given. */
export function requiring<Value, Name extends keyof Value>(required: Name[], map: Option<Value>) {
  return option.refined({ ...map, json: { ...map.json, required } }, (value) => {
    const missing = required.find((name) => value[name] === undefined);
    if (!missing) return value as Value & { [Each in Name]-?: NonNullable<Value[Each]> };
    const { type, enum: choices } = Reflect.get(Object(map.json.properties), missing);
    const fix = type === 'array' ? 'Give it as a list.' : 'Add it.';
    throw mistake('is missing', choices ? didYouMean('', choices) : fix, [missing]);
  });
}

export function jsonOf({ json, help }: Option<unknown>): Record<string, unknown> {
  return help === undefined ? json : { ...json, description: help };
}

/** Says where a key belongs, if a JSON Schema has it in another place. A place inside the one where it stands wins. */
function homeOf(key: string, root: Option<unknown>['json'], standsAt: Path): string | undefined {
  const own = standsAt.filter((part) => typeof part === 'string');
  const homes: string[] = [];
  const visit = (node: unknown, path: string[]): void => {
    if (!isRecord(node)) return;
    const properties = isRecord(node.properties) ? node.properties : {};
    const isSetting = path.at(-1) === 'set' && findWord(key, SETTING_NAMES);
    if (isSetting || findWord(key, Object.keys(properties))) {
      homes.push(path.join('.'));
      // What lies on the way to the key's own place is still searched.
      if (path.some((part, depth) => part !== own[depth])) return;
    }
    for (const [name, inner] of Object.entries(properties)) visit(inner, [...path, name]);
    for (const inner of [node.items, node.anyOf].flat()) visit(inner, path);
  };
  visit(root, []);
  const here = `${own.join('.')}.`;
  const inside = homes.filter((home) => home.startsWith(here));
  const places = [...new Set(inside.length > 0 ? inside : homes)].sort(
    (left, right) => left.split('.').length - right.split('.').length,
  );
  const named = places.slice(0, 3).map((place) => (place ? `under "${place}"` : 'at the top level'));
  return named.length > 0 ? `It belongs ${named.join(' or ')}.` : undefined;
}

/** Checks one value, such as an argument. An error starts with its place, as in `rules[0].amount`, or else with `subject`. */
export function checkValue<Value>(
  { read }: Pick<Option<Value>, 'read'>,
  given: unknown,
  subject: string,
  code: ErrorCode = 'BAD_OPTION',
): Value {
  try {
    return read(given);
  } catch (error) {
    if (!(error instanceof Mistake)) throw error;
    const { reason, fix, path } = error;
    // An unknown key is the mistake of the map that has it, though a file's error points at the key's own line.
    const owner = reason.startsWith(UNKNOWN_KEY) ? path.slice(0, -1) : path;
    const parts = owner.map((part) => (typeof part === 'number' ? `[${part}]` : `.${String(part)}`));
    const place = visible(shorten(parts.join('').replace(/^\./, ''), 120));
    throw new InputError(code, `${place || subject} ${reason}`, fix, path);
  }
}

/** Checks a file or a request. Every mistake gets this code, and a key that has strayed is told where it belongs. */
export function checkDocument<Value>(kind: Option<Value>, given: unknown, subject: string, code: ErrorCode): Value {
  try {
    return checkValue(kind, given, subject);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const { reason, fix, path } = error;
    const home = reason.includes(UNKNOWN_KEY) && homeOf(String(path.at(-1)), kind.json, path.slice(0, -1));
    const key = error.code === 'BAD_HEX' ? `${String(path.at(-1))} is not valid: ` : '';
    throw new InputError(code, key + reason, home || fix, path);
  }
}

/** Gives the options that were given, tidied, and refuses an unknown key. `subject` names the whole set in an error. */
export function checkOptions<Table extends OptionTable>(
  table: Table,
  given: unknown,
  subject: string,
  code?: ErrorCode,
): OptionsOf<Table> {
  return checkValue({ read: (options) => readFields(table, options) }, given === undefined ? {} : given, subject, code);
}

/** Like `checkOptions`, for a function that an earlier release let take unknown keys. Those get a warning. */
export function checkKnownOptions<Table extends OptionTable>(
  table: Table,
  given: unknown,
  caller: string,
): OptionsOf<Table> {
  const subject = `The options of ${caller}`;
  if (!isRecord(given)) return checkOptions(table, given ?? {}, subject);
  const names = Object.keys(table);
  for (const key of Object.keys(given).filter((each) => !Object.hasOwn(table, each))) {
    const close = closeWord(key, names);
    const advice = close ? `Did you mean "${close}"?` : `Its options are ${names.join(', ')}.`;
    warn('UNKNOWN_OPTION', `${caller} has no option ${quote(key)}, and ignores it. ${advice}`);
  }
  return checkOptions(table, Object.fromEntries(names.map((name) => [name, given[name]])), subject);
}
