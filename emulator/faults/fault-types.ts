/** Each fault, with the parameters that it takes beside those that say when it fires. */
export const FAULT_PARAMETERS = {
  split: ['at', 'field', 'size', 'ms'],
  delay: ['ms'],
  stall: ['at', 'field', 'ms'],
  drop: ['at', 'field', 'length', 'whole', 'keepChecks'],
  duplicate: ['at', 'field', 'length', 'whole', 'keepChecks'],
  flip: ['at', 'field', 'bit', 'keepChecks'],
  truncate: ['at', 'field', 'keepChecks'],
  noise: ['at', 'field', 'length', 'bytes', 'keepChecks'],
  'wrong-lrc': [],
  'wrong-checksum': [],
  'wrong-length': ['keepChecks'],
  'wrong-track-length': ['at', 'length'],
  nak: [],
  silence: [],
  reply: ['bytes'],
  ignore: [],
  'lost-key': ['at', 'length', 'keepChecks'],
  'lost-shift': ['at', 'length'],
  'no-caps-compensation': [],
  'slow-host': ['ms'],
  'wrong-key': ['variant'],
  unplug: ['at', 'field', 'ms'],
  'power-loss': ['at', 'field'],
  hang: [],
  'refuse-open': [],
} as const;
export type FaultType = keyof typeof FAULT_PARAMETERS;
export const FAULT_TYPES = Object.keys(FAULT_PARAMETERS) as FaultType[];

export const REQUIRED_PARAMETERS: Partial<Record<FaultType, 'bytes' | 'ms'>> = { reply: 'bytes', 'slow-host': 'ms' };

/** These answer a command in the firmware's place. */
export const COMMAND_FAULTS: readonly FaultType[] = ['nak', 'silence', 'reply', 'ignore'];
/** These need a swipe that is typed. */
export const KEYBOARD_FAULTS: readonly FaultType[] = ['lost-key', 'lost-shift', 'no-caps-compensation', 'slow-host'];
/** These need an encrypted swipe. */
export const ENCRYPTION_FAULTS: readonly FaultType[] = ['wrong-key', 'wrong-checksum', 'wrong-track-length'];

/** The fields inside a frame's envelope. */
export const DATA_FIELDS = ['masked', 'clear', 'cipher', 'hash', 'ksn'] as const;
export const FAULT_FIELDS = ['stx', 'length', 'header', ...DATA_FIELDS, 'lrc', 'checksum', 'etx'] as const;

export const LONGEST_FAULT_MS = 86_400_000;
