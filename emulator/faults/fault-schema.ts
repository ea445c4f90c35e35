import * as z from 'zod';
import { SecureMagError } from '../../protocol/errors.ts';
import { fields, flag, hex, numeric, parseWith, whole, word } from '../../protocol/schema.ts';

import { FAULT_FIELDS, FAULT_PARAMETERS, FAULT_TYPES, type FaultType, LONGEST_FAULT_MS } from './fault-types.ts';

export interface Fault {
  type: FaultType;
  /** What it applies to. Default: swipes, or replies where `command` is given. */
  on?: 'swipe' | 'reply' | 'any' | undefined;
  /** Applies only to commands whose body starts with this hex, such as `52 7E`. */
  command?: string | undefined;
  /** Fires this many times and is then gone. Default: always. */
  count?: number | undefined;
  /** From 0 to 1, drawn from the reader's seed. Default 1. */
  probability?: number | undefined;
  /** The offset at which it applies, within `field` if there is one. A negative one counts from the end. */
  at?: number | undefined;
  field?: (typeof FAULT_FIELDS)[number] | undefined;
  /** How many bytes are dropped, doubled or added, or how many keys lose Shift. */
  length?: number | undefined;
  /** Drops or doubles the whole message. */
  whole?: boolean | undefined;
  /** Splits into pieces of this many bytes. */
  size?: number | undefined;
  /** How long the pause, or the time unplugged, lasts on the reader's clock. */
  ms?: number | undefined;
  /** The bit to flip, 0 to 7. */
  bit?: number | undefined;
  /** The noise, in hex. */
  bytes?: string | undefined;
  /** `other` (the default) is as if injected from another BDK; `pin` is the PIN variant of the right key. */
  variant?: 'other' | 'pin' | undefined;
}

const triggerShape = {
  type: word(FAULT_TYPES),
  on: word(['swipe', 'reply', 'any']).optional().describe('what it applies to: swipe, reply or any'),
  command: hex().max(64).optional().describe('only commands whose body starts with this hex'),
  count: whole(1, 1e9).optional().describe('fire this many times (default: always)'),
  probability: numeric(z.number().min(0).max(1)).optional().describe('the chance of firing, 0 to 1'),
};

export const faultShape = {
  ...triggerShape,
  at: whole(-65536, 65536).optional().describe('the offset at which it applies; negative counts from the end'),
  field: word(FAULT_FIELDS)
    .optional()
    .describe(`the field that it applies to: ${FAULT_FIELDS.join(', ')}`),
  length: whole(1, 4096).optional().describe('how many bytes or keys'),
  whole: flag().optional().describe('drop or duplicate the whole message'),
  size: whole(1, 65536).optional().describe('split into pieces of this many bytes'),
  ms: whole(0, LONGEST_FAULT_MS).optional().describe("milliseconds on the reader's clock"),
  bit: whole(0, 7).optional().describe('the bit to flip'),
  bytes: hex().max(8192).optional().describe('the noise, in hex'),
  variant: word(['other', 'pin']).optional().describe('the wrong key: other or pin'),
};

export const faultSchema = fields(faultShape) satisfies z.ZodType<Fault>;

const COMMAND_ONLY: FaultType[] = ['nak', 'silence'];
const SWIPE_ONLY: FaultType[] = [
  'lost-key',
  'lost-shift',
  'no-caps-compensation',
  'wrong-key',
  'wrong-checksum',
  'wrong-track-length',
];

export function targetOf({ type, on, command }: Fault): NonNullable<Fault['on']> {
  return on ?? (command !== undefined || COMMAND_ONLY.includes(type) ? 'reply' : 'swipe');
}

/** Refuses a fault that could never fire as written. */
export function checkFault(given: unknown): Fault {
  const fault = parseWith(faultSchema, given, 'BAD_FAULT', 'The fault');
  const allowed: readonly string[] = FAULT_PARAMETERS[fault.type];
  const stray = Object.keys(fault).find((key) => !(key in triggerShape) && !allowed.includes(key));
  if (stray) {
    const fix =
      allowed.length > 0 ? `It takes ${allowed.join(', ')}.` : 'It takes only on, command, count and probability.';
    throw new SecureMagError('BAD_FAULT', `The ${fault.type} fault has no "${stray}"`, fix);
  }
  const target = targetOf(fault);
  const commandOnly = COMMAND_ONLY.includes(fault.type) || fault.command !== undefined;
  if ((commandOnly && target === 'swipe') || (SWIPE_ONLY.includes(fault.type) && target === 'reply')) {
    throw new SecureMagError(
      'BAD_FAULT',
      `This ${fault.type} fault cannot apply to a ${target}`,
      'Leave out "on" and "command".',
    );
  }
  return fault;
}
