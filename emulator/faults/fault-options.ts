import { SecureMagError } from '../../protocol/errors.ts';
import { InputError } from '../../protocol/input.ts';
import { checkOptions, type Option, type OptionsOf, option, requiring } from '../../protocol/options.ts';
import {
  COMMAND_FAULTS,
  ENCRYPTION_FAULTS,
  FAULT_FIELDS,
  FAULT_PARAMETERS,
  FAULT_TYPES,
  type FaultType,
  KEYBOARD_FAULTS,
  LONGEST_FAULT_MS,
  REQUIRED_PARAMETERS,
} from './fault-types.ts';

function shortHex(maxLength: number, help: string): Option<string> {
  const [hex, digits] = [option.hex(undefined), option.text(0, maxLength)];
  return option.custom({ ...hex.json, maxLength: 3 * maxLength }, (given) => digits.read(hex.read(given)), help);
}

/** What says when a fault fires. */
const TRIGGER_OPTIONS = {
  /** What it applies to. Default: swipes, or replies where `command` is given. */
  on: option.word(['swipe', 'reply', 'any'], 'what it applies to: swipe, reply or any'),
  /** Applies only to commands whose body starts with this hex, such as `52 7E`. */
  command: shortHex(64, 'only commands whose body starts with this hex'),
  /** Lets this many matching messages pass first. */
  after: option.whole(0, 1e9, 'let this many matching messages pass first'),
  /** Fires this many times and is then gone. Default: always, but once for `hang`. */
  count: option.whole(1, 1e9, 'fire this many times (default: always)'),
  /** From 0 to 1, drawn from the reader's seed. Default 1. */
  probability: option.number(0, 1, 'the chance of firing, 0 to 1'),
};

export const FAULT_OPTIONS = {
  type: option.word(FAULT_TYPES),
  ...TRIGGER_OPTIONS,
  /** The offset at which it applies, within `field` if there is one. A negative one counts from the end. */
  at: option.whole(-65536, 65536, 'the offset at which it applies; negative counts from the end'),
  field: option.word(FAULT_FIELDS, `the field that it applies to: ${FAULT_FIELDS.join(', ')}`),
  /** How many bytes are dropped, doubled or added, or how many keys lose Shift. */
  length: option.whole(1, 4096, 'how many bytes or keys'),
  /** Drops or doubles the whole message. */
  whole: option.flag('drop or duplicate the whole message'),
  /** Makes the LRC and the checksum right again after the change. */
  keepChecks: option.flag('make the LRC and the checksum right again'),
  /** Splits into pieces of this many bytes. */
  size: option.whole(1, 65536, 'split into pieces of this many bytes'),
  /** How long the pause, or the time unplugged, lasts on the reader's clock. For `slow-host`, the time that a key needs. */
  ms: option.whole(0, LONGEST_FAULT_MS, "milliseconds on the reader's clock"),
  /** The bit to flip, 0 to 7. */
  bit: option.whole(0, 7, 'the bit to flip'),
  /** The noise or the reply, in hex. */
  bytes: shortHex(8192, 'the noise or the reply, in hex'),
  /** `other` (the default) is as if injected from another BDK; `pin` is the PIN variant of the right key. */
  variant: option.word(['other', 'pin'], 'the wrong key: other or pin'),
};

export interface Fault extends OptionsOf<typeof FAULT_OPTIONS> {
  type: FaultType;
}

/** For routes and files. */
export const FAULT: Option<Fault> = requiring(['type'], option.fields(FAULT_OPTIONS));

export function isSwipeOnly(type: FaultType): boolean {
  return KEYBOARD_FAULTS.includes(type) || ENCRYPTION_FAULTS.includes(type);
}

export function targetOf({ type, on, command }: Fault): NonNullable<Fault['on']> {
  if (on) return on;
  if (command !== undefined || COMMAND_FAULTS.includes(type)) return 'reply';
  return type === 'hang' ? 'any' : 'swipe';
}

/** Refuses a fault that could never fire as written. */
export function checkFault(given: unknown): Fault {
  const fault = checkOptions(FAULT_OPTIONS, given, 'The fault', 'BAD_FAULT') as Fault;
  const { type, on, command } = fault;
  if (!type) throw new InputError('BAD_FAULT', 'type is missing', `Use one of ${FAULT_TYPES.join(', ')}.`, ['type']);
  const refuse = (cause: string, fix: string): never => {
    throw new SecureMagError('BAD_FAULT', cause, fix);
  };
  const allowed: readonly string[] = FAULT_PARAMETERS[type];
  const triggers = Object.keys(TRIGGER_OPTIONS).filter((key) => type !== 'refuse-open' || !/^(on|command)$/.test(key));
  const stray = Object.keys(fault).find((key) => ![...triggers, ...allowed, 'type'].includes(key));
  const takes = allowed.length > 0 ? allowed.join(', ') : `only ${triggers.join(', ').replace(/, (?=\w+$)/, ' and ')}`;
  if (stray) refuse(`The ${type} fault has no "${stray}"`, `It takes ${takes}.`);
  const required = REQUIRED_PARAMETERS[type];
  if (required && (fault[required] ?? '') === '')
    refuse(`The ${type} fault needs "${required}"`, `Add it, as in ${required}: ${required === 'ms' ? 10 : "'16'"}.`);
  const target = targetOf(fault);
  const needsCommand = COMMAND_FAULTS.includes(type) || command !== undefined;
  if ((needsCommand && on === 'swipe') || (isSwipeOnly(type) && target === 'reply'))
    refuse(`This ${type} fault cannot apply to a ${target}`, 'Leave out "on" and "command".');
  // Programs print faults, so the keys keep the order that they have always had.
  const names = Object.keys(FAULT_OPTIONS).filter((name) => name in fault) as (keyof Fault)[];
  return Object.fromEntries(names.map((name) => [name, fault[name]])) as unknown as Fault;
}
