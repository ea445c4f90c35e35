import * as z from 'zod';
import { fields, flag, hex, parseWith, whole, word } from '../../protocol/schema.ts';
import { KEY_BYTES } from '../../protocol/security/ciphers.ts';
import { KSN_BYTES, MOST_KEYS } from '../../protocol/security/ksn.ts';
import { CHOICES, OPTION_HELP } from './option-table.ts';
import type { ReaderOptions } from './options.ts';

export const assignmentsSchema = z.record(z.string().max(64), z.union([z.string().max(1024), z.number(), z.boolean()]));

/** All but `state`, which names a local file and so is not for requests or scenarios. */
export const portableOptionShape = {
  interface: word(CHOICES.interface).optional().describe(OPTION_HELP.interface),
  level: whole(0, 4).optional().describe(OPTION_HELP.level),
  bdk: hex(KEY_BYTES).optional().describe(OPTION_HELP.bdk),
  ipek: hex(KEY_BYTES).optional().describe(OPTION_HELP.ipek),
  ksn: hex(KSN_BYTES).optional().describe(OPTION_HELP.ksn),
  cipher: word(CHOICES.cipher).optional().describe(OPTION_HELP.cipher),
  format: word(CHOICES.format).optional().describe(OPTION_HELP.format),
  set: assignmentsSchema.optional().describe(OPTION_HELP.set),
  serial: z.string().min(8).max(10).optional().describe(OPTION_HELP.serial),
  firmware: word(CHOICES.firmware).optional().describe(OPTION_HELP.firmware),
  head: word(CHOICES.head).optional().describe(OPTION_HELP.head),
  aesFlag: flag().optional().describe(OPTION_HELP.aesFlag),
  keyLifetime: whole(1, MOST_KEYS).optional().describe(OPTION_HELP.keyLifetime),
  requireMac: flag().optional().describe(OPTION_HELP.requireMac),
  seed: whole(-Number.MAX_SAFE_INTEGER, Number.MAX_SAFE_INTEGER).optional().describe(OPTION_HELP.seed),
  clock: word(CHOICES.clock).optional().describe(OPTION_HELP.clock),
  pacing: word(CHOICES.pacing).optional().describe(OPTION_HELP.pacing),
};

export const optionShape = {
  ...portableOptionShape,
  state: z.string().min(1).max(4096).optional().describe(OPTION_HELP.state),
};

const optionsSchema = fields(optionShape) satisfies z.ZodType<ReaderOptions>;

export function parseOptions(given: unknown): ReaderOptions {
  return parseWith(optionsSchema, given, 'BAD_OPTION', 'The set of reader options');
}
