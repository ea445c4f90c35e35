/** Each fault, with the parameters that it takes beside those that say when it fires. */
export const FAULT_PARAMETERS = {
  split: ['at', 'field', 'size', 'ms'],
  delay: ['ms'],
  stall: ['at', 'field', 'ms'],
  drop: ['at', 'field', 'length', 'whole'],
  duplicate: ['at', 'field', 'length', 'whole'],
  flip: ['at', 'field', 'bit'],
  truncate: ['at', 'field'],
  noise: ['at', 'field', 'length', 'bytes'],
  'wrong-lrc': [],
  'wrong-checksum': [],
  'wrong-length': [],
  'wrong-track-length': ['at', 'length'],
  nak: [],
  silence: [],
  'lost-key': ['at', 'length'],
  'lost-shift': ['at', 'length'],
  'no-caps-compensation': [],
  'wrong-key': ['variant'],
  unplug: ['at', 'field', 'ms'],
  'power-loss': ['at', 'field'],
} as const;
export type FaultType = keyof typeof FAULT_PARAMETERS;
export const FAULT_TYPES = Object.keys(FAULT_PARAMETERS) as FaultType[];

export const FAULT_FIELDS = [
  'stx',
  'length',
  'header',
  'masked',
  'clear',
  'cipher',
  'hash',
  'ksn',
  'lrc',
  'checksum',
  'etx',
] as const;

export const LONGEST_FAULT_MS = 86_400_000;
