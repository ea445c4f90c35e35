import type { Command, OptionValues } from '@commander-js/extra-typings';
import type * as z from 'zod';
import { SecureMagError } from '../../protocol/errors.ts';
import { parseWith, whole } from '../../protocol/schema.ts';
import { quote } from '../../protocol/text.ts';
import { OPTION_HELP } from '../reader/option-table.ts';
import { checkOptions, type ReaderOptions } from '../reader/options.ts';

const SWITCHES = ['aesFlag', 'requireMac', 'whole'] as const;

/** The flags that a function declares on a command, as its action gets them. */
export type FlagsOf<Declare extends (command: Command) => { opts(): object }> = ReturnType<ReturnType<Declare>['opts']>;

type ShapeFlags<Shape> = {
  [Name in keyof Shape]?: Name extends 'set' ? string[] : Name extends (typeof SWITCHES)[number] ? true : string;
};
export type ReaderFlags = ShapeFlags<typeof OPTION_HELP>;

/** Adds arguments and flags to any command, and keeps the types of those that it has. */
export type FlagGroup<Added extends unknown[], Group> = <Args extends unknown[], Flags extends OptionValues>(
  command: Command<Args, Flags>,
) => Command<[...Args, ...Added], Flags & Group>;

export function flagGroup<Added extends unknown[], Group extends OptionValues>(
  declare: (command: Command) => Command<Added, Group>,
): FlagGroup<Added, Group> {
  return declare as unknown as FlagGroup<Added, Group>;
}

function kebab(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

/** A flag for each key of a shape, whose values are descriptions or schemas that have one. */
export function shapeFlags<Shape extends Record<string, string | z.ZodType>>(
  shape: Shape,
): FlagGroup<[], ShapeFlags<Shape>> {
  return flagGroup((command) => {
    for (const [name, about] of Object.entries(shape)) {
      const description = typeof about === 'string' ? about : (about.description ?? '');
      if (name === 'set') command.option('--set <name=value>', `${description}; may be repeated`, collect);
      else command.option(`--${kebab(name)}${SWITCHES.some((each) => each === name) ? '' : ' <value>'}`, description);
    }
    return command as Command<[], ShapeFlags<Shape>>;
  });
}

export function given(flags: object, shape: object): Record<string, unknown> {
  return Object.fromEntries(Object.entries(flags).filter(([name]) => Object.hasOwn(shape, name)));
}

export function pairsOf(flag: string, texts: readonly string[]): Record<string, string> {
  return Object.fromEntries(
    texts.map((text) => {
      const [, name, value = ''] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
      if (name !== undefined) return [name, value];
      throw new SecureMagError('BAD_OPTION', `${quote(text)} in ${flag} has no "="`, 'Write it as name=value.');
    }),
  );
}

export const addReaderFlags = shapeFlags(OPTION_HELP);

/** Only the options that were given. */
export function readerOptionsOf(flags: ReaderFlags): ReaderOptions {
  const set = flags.set && pairsOf('--set', flags.set);
  // People give one formula for each kind of card.
  const formulas = flags.set?.flatMap((text) => pairsOf('--set', [text]).formula ?? []) ?? [];
  if (set && formulas.length > 1) set.formula = formulas.join(' ');
  return checkOptions({ ...given(flags, OPTION_HELP), set });
}

/** Given as a function, the schema is made only if the flag is there, which spares a plain command the load of zod. */
export function checked<Flags, Schema extends z.ZodType>(
  flags: Flags,
  name: keyof Flags & string,
  schema: Schema | (() => Schema),
): z.output<Schema> | undefined {
  if (flags[name] === undefined) return undefined;
  return parseWith(typeof schema === 'function' ? schema() : schema, flags[name], 'BAD_OPTION', `--${kebab(name)}`);
}

export function portFlag<Flags>(flags: Flags, name: keyof Flags & string): number | undefined {
  return checked(flags, name, () => whole(0, 65535));
}
