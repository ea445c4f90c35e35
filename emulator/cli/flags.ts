import type { Command, OptionValues } from '@commander-js/extra-typings';
import type * as z from 'zod';
import { SecureMagError } from '../../protocol/errors.ts';
import { checkValue, type Option, option } from '../../protocol/options.ts';
import { parseWith } from '../../protocol/schema.ts';
import { quote } from '../../protocol/text.ts';
import { withProfile } from '../files/profile-file.ts';
import { checkOptions, READER_OPTIONS, type ReaderOptions } from '../reader/options.ts';

type Declared = Option<unknown> | z.ZodType;

/** The flags that a function declares on a command, as its action gets them. */
export type FlagsOf<Declare extends (command: Command) => { opts(): object }> = ReturnType<ReturnType<Declare>['opts']>;

type ShapeFlags<Shape> = {
  [Name in keyof Shape]?: Name extends 'set'
    ? string[]
    : Shape[Name] extends Option<boolean> | z.ZodType<boolean | undefined>
      ? true
      : string;
};
export type ReaderFlags = ShapeFlags<typeof READER_OPTIONS>;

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

/** A flag for each key of a table of options or of a schema's shape. One that is true or false takes no value. */
export function shapeFlags<Shape extends Record<string, Declared>>(shape: Shape): FlagGroup<[], ShapeFlags<Shape>> {
  return flagGroup((command) => {
    for (const [name, each] of Object.entries(shape)) {
      const [help = '', isSwitch] =
        'read' in each ? [each.help, each.json.type === 'boolean'] : [each.description, each.safeParse(true).success];
      if (name === 'set') command.option('--set <name=value>', `${help}; may be repeated`, collect);
      else command.option(`--${kebab(name)}${isSwitch ? '' : ' <value>'}`, help);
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

export const addReaderFlags = shapeFlags(READER_OPTIONS);

/** Only the options that were given, with those of --profile read in under them. */
export function readerOptionsOf(flags: ReaderFlags): ReaderOptions {
  const set = flags.set && pairsOf('--set', flags.set);
  // People give one formula for each kind of card.
  const formulas = flags.set?.flatMap((text) => pairsOf('--set', [text]).formula ?? []) ?? [];
  if (set && formulas.length > 1) set.formula = formulas.join(' ');
  const options = checkOptions({ ...given(flags, READER_OPTIONS), set });
  return options.profile === undefined ? options : withProfile(options);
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
  return flags[name] === undefined ? undefined : checkValue(option.whole(0, 65535), flags[name], `--${kebab(name)}`);
}
