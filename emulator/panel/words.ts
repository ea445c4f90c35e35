// Plain words for the names that the API uses.
import type { DamageType } from '../../protocol/card/stripe.ts';
import type { InterfaceName } from '../../protocol/interfaces.ts';
import type { PreCondition } from '../../protocol/security/challenges.ts';
import type { FaultType } from '../faults/fault-types.ts';
import type { ChartRegion } from '../firmware/chart.ts';
import type { Sale } from '../training/practice-pos.ts';
import type { PanelEvent } from './events.ts';

export const INTERFACE_WORDS: Record<InterfaceName, string> = {
  rs232: 'Serial',
  'usb-hid': 'USB HID',
  'usb-hid-magtek': 'USB HID, MagTek style',
  'usb-keyboard': 'USB keyboard',
  ps2: 'PS/2 keyboard',
};

export const LAYOUT_WORDS: Record<string, string> = {
  us: 'US',
  uk: 'UK',
  de: 'German',
  fr: 'French',
  es: 'Spanish',
  jp: 'Japanese',
  ch: 'Swiss',
  se: 'Swedish',
  no: 'Norwegian',
  it: 'Italian',
  tr: 'Turkish',
  ca: 'Canadian French',
  latam: 'Latin American',
  be: 'Belgian',
  ru: 'Russian',
};

export const OUTCOME_WORDS: Record<PreCondition, string> = {
  'powered-up': 'Switched on',
  activated: 'Unlocked',
  'good-swipe': 'A good swipe',
  'bad-swipe': 'A bad swipe',
  'activation-failed': 'A wrong answer',
  'deactivation-failed': 'Failed to lock',
  'activation-timed-out': 'No answer in time',
  'swipe-timed-out': 'No card in time',
};

export const DAMAGE_WORDS: Record<DamageType, string> = {
  parity: 'One bad bit',
  lrc: 'Wrong check',
  'start-sentinel': 'No start mark',
  'end-sentinel': 'No end mark',
  partial: 'Half missing',
  sync: 'No lead-in',
};

export const FAULT_WORDS: Record<FaultType, string> = {
  split: 'Arrives in pieces',
  delay: 'Arrives late',
  stall: 'Stops for a while',
  drop: 'Bytes are lost',
  duplicate: 'Bytes come twice',
  flip: 'One bit changes',
  truncate: 'The end is cut off',
  noise: 'Noise is added',
  'wrong-lrc': 'Wrong check byte (LRC)',
  'wrong-checksum': 'Wrong checksum',
  'wrong-length': 'Wrong length',
  'wrong-track-length': 'Wrong length of a track',
  nak: 'A command is refused',
  silence: 'A command gets no reply',
  'lost-key': 'A keystroke is lost',
  'lost-shift': 'Keys arrive without Shift',
  'no-caps-compensation': 'Caps Lock changes the letters',
  'wrong-key': 'Encrypted under the wrong key',
  unplug: 'Unplugged part of the way',
  'power-loss': 'The power fails',
  reply: 'A command gets another reply',
  ignore: 'A command is accepted, and not done',
  hang: 'The reader hangs',
  'refuse-open': 'The port will not open',
  'slow-host': 'The POS loses fast keys',
};

export const PARAMETER_WORDS: Record<string, string> = {
  at: 'At byte or key',
  field: 'In field',
  size: 'Piece size',
  ms: 'Milliseconds',
  length: 'Bytes or keys',
  whole: 'Whole message',
  bit: 'Bit, 0 to 7',
  bytes: 'Bytes, hex',
  keepChecks: 'Keep the checks right',
  after: 'First let pass',
  variant: 'Which key',
  command: 'Command, hex',
  probability: 'Chance, 0 to 1',
  count: 'Times',
};

/** The decoder's other names for fields are words already. */
export const FIELD_WORDS: Record<string, string> = {
  STX: 'Start',
  ETX: 'End',
  LRC: 'Check (LRC)',
  KSN: 'Key serial number (KSN)',
  CR: 'Enter',
};

/** For the choices of the settings that a drill leads to. */
export const CHOICE_WORDS: Record<string, Record<string, string>> = {
  layout: { ...LAYOUT_WORDS, universal: 'Universal (Alt codes)' },
  usbMode: INTERFACE_WORDS,
  decoding: { raw: 'Raw bits', both: 'Both directions', forward: 'Forwards only', reverse: 'Backwards only' },
  trackSelection: {
    any: 'Any track',
    t1: 'Needs track 1',
    t2: 'Needs track 2',
    t3: 'Needs track 3',
    't1+t2': 'Needs 1 and 2',
    't1+t3': 'Needs 1 and 3',
    't2+t3': 'Needs 2 and 3',
    't1+t2+t3': 'Needs all three',
    't1-or-t2': 'Track 1 or 2',
    't2-or-t3': 'Track 2 or 3',
  },
};

/** The reader says "Sent" once it has made a swipe's bytes. Only the POS can say whether they arrived, and when. */
export function swipeInWords(message: string): string {
  return message.replace(/^Sent (.*?\.).*/, 'Made $1');
}

/** An event's message, with descriptions in the place of the names of states and faults. */
export function eventInWords({ type, message }: PanelEvent, regions: ChartRegion[]): string {
  const fault = (whole: string, name: FaultType): string =>
    FAULT_WORDS[name] ? `The fault "${FAULT_WORDS[name]}"` : whole;
  const state = (whole: string, region: string, to: string): string =>
    regions.find(({ name }) => name === region.toLowerCase())?.descriptions[to] ?? whole;
  if (type === 'fault') return message.replace(/(?:A|The) ([a-z-]+) fault/, fault);
  if (type === 'state') return message.replace(/(\w+) \w+ → (\w+)(?: \([\w-]+\))?/g, state);
  return type === 'swipe' ? swipeInWords(message) : message;
}

/** Only where the text arrived just as the reader made it, since otherwise the settings do not explain it. */
export function shapingInWords(sale: Sale | null): string | undefined {
  const { text = '', by = [] } = sale?.shaping ?? {};
  if (by.length === 0 || !sale?.text.includes(text)) return undefined;
  return `The text arrived undamaged. The reader's ${by.length > 1 ? 'settings' : 'setting'} ${by.join(', ')} made it so.`;
}
