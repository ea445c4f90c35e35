import type { Command } from 'commander';
import type * as z from 'zod';
import { SecureMagError } from '../../protocol/errors.ts';
import { quote } from '../../protocol/text.ts';
import { checkOptions, optionShape, type ReaderOptions } from '../reader/options.ts';
import { parseWith, whole } from '../reader/schema.ts';

export type Flags = Record<string, unknown>;

const SWITCHES = ['requireMac', 'whole'];

function kebab(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

/** A flag for each key of a schema, with the schema's own description. */
export function addFlags(command: Command, shape: Record<string, z.ZodType>): Command {
  for (const [name, { description = '' }] of Object.entries(shape)) {
    if (name === 'set') command.option('--set <name=value>', `${description}; may be repeated`, collect);
    else command.option(`--${kebab(name)}${SWITCHES.includes(name) ? '' : ' <value>'}`, description);
  }
  return command;
}

export function given(flags: Flags, shape: object): Flags {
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

export function addReaderFlags(command: Command): Command {
  return addFlags(command, optionShape);
}

/** Only the options that were given. */
export function readerOptionsOf(flags: Flags): ReaderOptions {
  const set = flags.set && pairsOf('--set', flags.set as string[]);
  return checkOptions({ ...given(flags, optionShape), set });
}

export function checked<Schema extends z.ZodType>(
  flags: Flags,
  name: string,
  schema: Schema,
): z.output<Schema> | undefined {
  return flags[name] === undefined ? undefined : parseWith(schema, flags[name], 'BAD_OPTION', `--${kebab(name)}`);
}

export function portFlag(flags: Flags, name: string): number | undefined {
  return checked(flags, name, whole(0, 65535));
}
