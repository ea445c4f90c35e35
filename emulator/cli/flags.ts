import type { Command, OptionValues } from '@commander-js/extra-typings';
import { misuse } from '../../protocol/errors.ts';
import { checkValue, type Option, type OptionTable, option } from '../../protocol/options.ts';
import { quote } from '../../protocol/text.ts';
import { checkFault, type Fault } from '../faults/fault-options.ts';
import { withProfile } from '../files/option-files.ts';
import { checkOptions, READER_OPTIONS, type ReaderOptions } from '../reader/options.ts';

/** The flags that a function declares on a command, as its action gets them. */
export type FlagsOf<Declare extends (command: Command) => { opts(): object }> = ReturnType<ReturnType<Declare>['opts']>;

type ShapeFlags<Shape> = {
  [Name in keyof Shape]?: Name extends 'set' ? string[] : Shape[Name] extends Option<boolean> ? true : string;
};

/** Adds arguments and flags to any command, and keeps the types of those that it has. */
type FlagGroup<Added extends unknown[], Group> = <Args extends unknown[], Flags extends OptionValues>(
  command: Command<Args, Flags>,
) => Command<[...Args, ...Added], Flags & Group>;

export function flagGroup<Added extends unknown[], Group extends OptionValues>(
  declare: (command: Command) => Command<Added, Group>,
): FlagGroup<Added, Group> {
  return declare as unknown as FlagGroup<Added, Group>;
}

export function flagOf(name: string): string {
  return `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

/** A flag for each key of a table of options. One that is true or false takes no value. */
export function shapeFlags<Shape extends OptionTable>(shape: Shape): FlagGroup<[], ShapeFlags<Shape>> {
  return flagGroup((command) => {
    for (const [name, { help = '', json }] of Object.entries(shape)) {
      if (name === 'set') command.option('--set <name=value>', `${help}; may be repeated`, collect);
      else command.option(`${flagOf(name)}${json.type === 'boolean' ? '' : ' <value>'}`, help);
    }
    return command as Command<[], ShapeFlags<Shape>>;
  });
}

export function given(flags: object, shape: object): Record<string, unknown> {
  return Object.fromEntries(Object.entries(flags).filter(([name]) => Object.hasOwn(shape, name)));
}

function pairsOf(flag: string, texts: readonly string[]): Record<string, string> {
  return Object.fromEntries(
    texts.map((text) => {
      const [, name, value = ''] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
      return [name ?? misuse(`${quote(text)} in ${flag} has no "="`, 'Write it as name=value.'), value];
    }),
  );
}

/** For a command that makes a reader: its options and its faults. */
export const addReaderFlags = flagGroup((command) =>
  shapeFlags(READER_OPTIONS)(command).option(
    '--fault <type,name=value>',
    'a fault, as in flip,field=cipher,count=1; may be repeated',
    collect,
  ),
);

export function faultsOf(flags: { fault?: string[] }): Fault[] {
  return (flags.fault ?? []).map((text) => {
    const [type, ...parameters] = text.split(',');
    return checkFault({ type, ...pairsOf('--fault', parameters) });
  });
}

/** Only the options that were given, with those of --profile read in under them. */
export function readerOptionsOf(flags: ShapeFlags<typeof READER_OPTIONS>): ReaderOptions {
  const set = flags.set && pairsOf('--set', flags.set);
  // People give one formula for each kind of card.
  const formulas = flags.set?.flatMap((text) => pairsOf('--set', [text]).formula ?? []) ?? [];
  if (set && formulas.length > 1) set.formula = formulas.join(' ');
  const { profile, ...options } = checkOptions({ ...given(flags, READER_OPTIONS), set });
  return profile === undefined ? options : withProfile(profile, options);
}

export const PORT = option.whole(0, 65535);
export const BAUD = option.whole(50, 4_000_000);

/** A flag's value, or undefined where it was not given. */
export function checked<Flags, Value>(
  flags: Flags,
  name: keyof Flags & string,
  kind: Option<Value>,
): Value | undefined {
  return flags[name] === undefined ? undefined : checkValue(kind, flags[name], flagOf(name));
}
