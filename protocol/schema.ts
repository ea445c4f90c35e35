import * as z from 'zod';
import { type ErrorCode, SecureMagError } from './errors.ts';
import { isRecord } from './input.ts';
import {
  homeOf,
  jsonOf,
  Mistake,
  mistake,
  nameOfKey,
  type Option,
  type OptionsOf,
  type OptionTable,
  option,
  placed,
  shown,
} from './options.ts';
import { didYouMean } from './spelling.ts';
import { quote } from './text.ts';

// Files and requests nest options in unions and lists, which zod describes. Each single value is checked by options.ts.

/** The schema of a declared option. The option does the checking, and the schema shows its JSON Schema. */
export function schemaOf<Value>(declared: Option<Value>): z.ZodType<Value> {
  const { type, enum: choices } = declared.json as { type?: string; enum?: unknown[] };
  const check = (input: unknown, context: z.RefinementCtx): unknown => {
    try {
      if (input === undefined) throw mistake('is missing', choices ? didYouMean('', choices.map(String)) : 'Add it.');
      return declared.read(input);
    } catch (error) {
      if (!(error instanceof SecureMagError)) throw error;
      // An option may refuse with an error of its own, which must still get its place in the file or the request.
      const { reason, fix, path } =
        error instanceof Mistake ? error : mistake(`is not valid: ${error.reason}`, error.fix);
      const misshapen = isRecord(input) ? type !== 'object' : Array.isArray(input) && type !== 'array';
      context.addIssue({ code: 'custom', message: reason, path: [...path], params: { fix, misshapen } });
      return z.NEVER;
    }
  };
  return z.preprocess(check, z.unknown()).meta(jsonOf(declared)) as z.ZodType<Value>;
}

type ShapeOf<Table> = { [Name in keyof Table]: z.ZodOptional<z.ZodType<NonNullable<OptionsOf<Table>[Name]>>> };

/** A table of options as the keys of a route's body or of a file, for `fields`. */
export function shapeOf<Table extends OptionTable>(table: Table): ShapeOf<Table> {
  const entries = Object.entries(table).map(([name, declared]) => [name, schemaOf(declared).optional()]);
  return Object.fromEntries(entries);
}

export function whole(min: number, max: number): z.ZodType<number> {
  return schemaOf(option.whole(min, max));
}

export function flag(): z.ZodType<boolean> {
  return schemaOf(option.flag());
}

export function word<const Word extends string>(words: readonly Word[]): z.ZodType<Word> {
  return schemaOf(option.word(words));
}

export function hex(bytes?: number): z.ZodType<string> {
  return schemaOf(option.hex(bytes));
}

/** An object with no unknown keys. Keys may be in any letter case or in kebab case, and null counts as absent. */
export function fields<Shape extends z.ZodRawShape>(shape: Shape) {
  const tidy = (value: unknown): unknown => {
    if (!isRecord(value)) return value;
    const entries = Object.entries(value).filter(([, entry]) => entry !== null && entry !== undefined);
    return Object.fromEntries(entries.map(([key, entry]) => [nameOfKey(key, shape, value) ?? key, entry]));
  };
  const error = (issue: z.core.$ZodRawIssue): string | undefined =>
    issue.code === 'unrecognized_keys' ? didYouMean(issue.keys[0] ?? '', Object.keys(shape)) : undefined;
  return z.preprocess(tidy, z.strictObject(shape, { error }));
}

/** Of a union's branches, the one that the value had the shape of. */
function likeliest(issue: z.core.$ZodIssue): z.core.$ZodIssue {
  if (issue.code !== 'invalid_union') return issue;
  const firsts = issue.errors.flatMap((issues) => (issues.length > 0 ? [likeliest(mostTelling(issues))] : []));
  const hasShape = (each: z.core.$ZodIssue): boolean =>
    each.path.length > 0 || !(each.code === 'invalid_type' || (each.code === 'custom' && each.params?.misshapen));
  const inner = firsts.find(hasShape) ?? firsts[0];
  return inner ? { ...inner, path: [...issue.path, ...inner.path] } : issue;
}

/** A misspelt key also shows as a missing one, which says less. */
function mostTelling(issues: z.core.$ZodIssue[]): z.core.$ZodIssue {
  return issues.find(({ code }) => code === 'unrecognized_keys') ?? (issues[0] as z.core.$ZodIssue);
}

const TYPE_WORDS: Record<string, string> = {
  string: 'text',
  int: 'a whole number',
  number: 'a number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a map of keys and values',
  record: 'a map of keys and values',
};

function explain(issue: z.core.$ZodIssue): [cause: string, fix: string] {
  const { input } = issue;
  switch (issue.code) {
    case 'unrecognized_keys':
      return [`has an unknown key ${quote(issue.keys[0] ?? '')}`, issue.message];
    case 'invalid_value':
      return [`cannot be ${shown(input)}`, didYouMean(isRecord(input) ? '' : `${input}`, issue.values.map(String))];
    case 'invalid_type': {
      const wanted = TYPE_WORDS[issue.expected] ?? issue.expected;
      if (input === undefined) return ['is missing', `Give it as ${wanted}.`];
      return issue.expected === 'string'
        ? ['must be text', 'Put it in quotes.']
        : [`must be ${wanted}, not ${shown(input)}`, 'Correct the value.'];
    }
    case 'too_big':
    case 'too_small': {
      const bound = issue.code === 'too_big' ? `at most ${issue.maximum}` : `at least ${issue.minimum}`;
      const unit = { string: ' characters long', array: ' items long' }[issue.origin as string];
      return [`must be ${bound}${unit ?? `, not ${shown(input)}`}`, 'Keep within that limit.'];
    }
    default:
      return [issue.message, (issue.code === 'custom' && issue.params?.fix) || 'Correct the value.'];
  }
}

/** Parses, or throws the first mistake with its place, its cause and the nearest valid word. */
export function parseWith<Schema extends z.ZodType>(
  schema: Schema,
  value: unknown,
  code: ErrorCode,
  subject: string,
): z.output<Schema> {
  // Compiling a parser costs more than the few runs that most schemas get.
  const result = schema.safeParse(value, { reportInput: true, jitless: true });
  if (result.success) return result.data;
  const issue = likeliest(mostTelling(result.error.issues));
  const [cause, advice] = explain(issue);
  if (issue.code !== 'unrecognized_keys') throw placed(mistake(cause, advice, issue.path), subject, code);
  const key = issue.keys[0] ?? '';
  const home = homeOf(key, z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' }), issue.path);
  throw placed(mistake(cause, home ?? advice, [...issue.path, key]), subject, code);
}
