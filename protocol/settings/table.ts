import { type Firmware, firmwareWith } from '../firmware-versions.ts';
import type { Hardware } from '../interfaces.ts';
import { ANY_BYTES, character, choice, digits, number, OFF_ON, type Range, text } from './ranges.ts';

interface Traits {
  /** The readers that know this ID. The others answer 16. Without it, all do. */
  only?: readonly Hardware[];
  /** The oldest firmware that knows this ID. */
  firmware?: Firmware;
  /** Where a firmware with `laterValues` takes more values, or has another default on keyboard interfaces. */
  later?: { range?: Range; keyboardInitial?: number };
  /** Other names that people may give for a choice. */
  aliases?: Record<string, string>;
  /** `53 18` leaves it alone. */
  kept?: true;
  /** No source gives its effect: it is checked, stored and read back. */
  storedOnly?: true;
}

export interface Row<Value = number | string> extends Traits {
  id: number;
  range: Range;
  initial: Value;
  about: string;
}

function byte(id: number, range: Range, initial: number | string, about: string, traits?: Traits): Row<number> {
  return { id, range, initial: typeof initial === 'string' ? initial.charCodeAt(0) : initial, about, ...traits };
}

function string(id: number, range: Range, initial: string, about: string, traits?: Traits): Row<string> {
  return { id, range, initial, about, ...traits };
}

export const OFF = 0x30;
export const ON = 0x31;

const serial: Traits = { only: ['rs232'] };
const keyboard: Traits = { only: ['usb', 'ps2'] };
const kept: Traits = { kept: true };
const storedOnly: Traits = { storedOnly: true };
const jis: Traits = { later: { keyboardInitial: 0x7f } };
const dataEditing: Traits = { kept: true, firmware: firmwareWith('dataEditing') };

const SEND_OPTION_BITS = ['sentinels', 'account', 'errors', 'alt'];
const SEND_OPTIONS = Array.from(
  { length: 16 },
  (_, value) => SEND_OPTION_BITS.filter((_name, bit) => value & (1 << bit)).join('+') || 'none',
);
const TERMINALS = choice({
  set2: 0x30,
  set1: 0x31,
  set3: 0x32,
  'set2-alone': 0x34,
  'set1-alone': 0x35,
  'set3-alone': 0x36,
});
const SELECTIONS = ['any', 't1', 't2', 't1+t2', 't3', 't1+t3', 't2+t3', 't1+t2+t3', 't1-or-t2', 't2-or-t3'];
const BEEPS = ['off', 'loud-low', 'loud-high', 'quiet-high', 'quiet-low'];
const DELAYS = ['2ms', '5ms', '10ms', '20ms', '50ms', '100ms', '0ms'];
const READING_MODES = ['off', 'auto', 'buffered'];
export const READER_LAYOUTS = ['us', 'ch', 'se', 'es', 'no', 'it', 'de', 'fr', 'jp', 'uk'] as const;
const LAYOUT_TRAITS: Traits = {
  ...keyboard,
  later: { range: digits('0', [...READER_LAYOUTS, 'universal']) },
  // Stored scenarios have these names.
  aliases: { spare6: 'us', spare7: 'us', spare8: 'us', spare9: 'us' },
};
const BAUDS = ['1200', '2400', '4800', '9600', '19200', '38400', '57600', '115200'];
const USB_MODES = choice({ 'usb-hid': 0x30, 'usb-hid-magtek': 0x31, 'usb-keyboard': 0x38 });
const EQUIPMENT = choice({ 0: 0x00, 1: 0x01, 2: 0x02, 3: 0x03, 10: 0x10, 12: 0x12 });
const FLAG_5A = choice({ off: 0x00, on: 0x5a });
const ZERO_TO_THREE = digits('0', ['0', '1', '2', '3']);

/** Manual Appendix A, with 84 to 86 from 10.3 and FA to FD from Rev M, in ID order. */
// biome-ignore format: a row reads best on one line
export const SETTINGS = {
  terminalType: byte(0x10, TERMINALS, '0', 'PS/2 scan code set, with or without a keyboard behind the reader', keyboard),
  beep: byte(0x11, digits('0', BEEPS), '2', 'Volume and pitch of the beeper'),
  characterDelay: byte(0x12, digits('0', DELAYS), '0', 'Pause between typed characters', keyboard),
  trackSelection: byte(0x13, digits('0', SELECTIONS), '0', 'Tracks to send, and whether they are required'),
  pollingInterval: byte(0x14, number(1, 255), 1, 'Milliseconds between USB input reports', { only: ['usb'] }),
  dataFormat: byte(0x15, digits('0', ['idtech', 'uic', 'magtek']), '0', 'Layout of clear output'),
  formatOption: byte(0x16, number(0, 255), 0x59, "Each set bit leaves a part out. Bit 0: UIC's LRC. Bits 3 to 6: Mag-Tek's STX, ESC, CR and ETX"),
  trackSeparator: byte(0x17, character(), 0x0d, 'Goes between tracks; 00 is none'),
  sendOption: byte(0x19, digits('0', SEND_OPTIONS), '1', 'Sentinels, account number only, error notification, Alt codes for control characters'),
  reading: byte(0x1a, digits('0', READING_MODES), '1', 'Whether swipes are ignored, sent or held. Firmware 5.28 adds auto-arm (hex 33)', { later: { range: digits('0', [...READING_MODES, 'auto-arm']) } }),
  dataEditing: byte(0x1b, choice({ off: 0x30, match: 0x31, unmatch: 0x33 }), '0', 'Data editing, on firmware 5.28. A card that fits no formula is dropped (match) or sent unedited (unmatch)'),
  decoding: byte(0x1d, digits('0', ['raw', 'both', 'forward', 'reverse']), '1', 'Raw bits, or the directions that decode'),
  terminator: byte(0x21, character(), 0x0d, 'Follows the last track; 00 is none'),
  usbMode: byte(0x23, USB_MODES, '0', 'The USB device that the reader is', { only: ['usb'], kept: true }),
  layout: byte(0x24, digits('0', READER_LAYOUTS), '0', 'Keyboard layout. Firmware 5.28 adds universal (hex 3A), which types Alt codes', LAYOUT_TRAITS),
  custom: byte(0x30, number(0, 7), 0, 'Bit 0: unencrypted cards as at level 1. Bit 1: no empty frames. Bit 2: serial number'),
  track1Prefix: string(0x34, text(0, 6), '', 'Goes before track 1'),
  track2Prefix: string(0x35, text(0, 6), '', 'Goes before track 2'),
  track3Prefix: string(0x36, text(0, 6), '', 'Goes before track 3'),
  track1Suffix: string(0x37, text(0, 6), '', 'Goes after track 1'),
  track2Suffix: string(0x38, text(0, 6), '', 'Goes after track 2'),
  track3Suffix: string(0x39, text(0, 6), '', 'Goes after track 3'),
  set50: byte(0x3c, number(0, 255), 0, 'A register of the read head', storedOnly),
  swapTracks: byte(0x3d, FLAG_5A, 0, 'Exchanges tracks 1 and 3 in clear output', kept),
  pinKey: byte(0x3e, FLAG_5A, 0, 'Encrypts under the PIN variant of the key; can be set at level 1 only', kept),
  baud: byte(0x41, digits('2', BAUDS), '5', 'Speed of the serial line', serial),
  dataBits: byte(0x42, digits('0', ['8', '7']), '0', 'Data bits; always 8 once the reader encrypts', serial),
  parity: byte(0x43, digits('0', ['none', 'even', 'odd', 'mark', 'space']), '0', 'Parity bit', serial),
  handshake: byte(0x44, digits('0', ['xon-xoff', 'rts-cts']), '0', 'How the host pauses output', serial),
  stopBits: byte(0x45, digits('0', ['1', '2']), '0', 'Stop bits', serial),
  xon: byte(0x47, character(), 0x11, 'Resumes output', serial),
  xoff: byte(0x48, character(), 0x13, 'Pauses output', serial),
  prePan: byte(0x49, number(0, 6), 4, 'Leading PAN digits left unmasked'),
  postPan: byte(0x4a, number(0, 4), 4, 'Trailing PAN digits left unmasked'),
  maskCharacter: byte(0x4b, character(0x20, 0x7e), '*', 'Stands in for masked characters'),
  cipher: byte(0x4c, digits('1', ['tdes', 'aes']), '1', 'Cipher; setting it takes level 2 to level 3', kept),
  outputMode: byte(0x4d, digits('0', ['standard', 'opos', 'jpos']), '0', 'Standard format or the POS envelope'),
  serialNumber: string(0x4e, text(8, 10), 'TEST000001', 'Serial number', kept),
  showExpiry: byte(0x50, OFF_ON, '0', 'Leaves the expiry date unmasked'),
  mod10: byte(0x55, digits('0', ['off', 'right', 'wrong']), '0', 'A mod 10 check digit', storedOnly),
  keyManagement: byte(0x58, digits('0', ['fixed', 'dukpt']), '1', 'A fixed key, or a new key for each swipe'),
  // Appendix A gives '3', but the swipe of 10.6.3 has three hashes under default settings.
  hashes: byte(0x5c, digits('0', ['none', ...SELECTIONS.slice(1, 8)]), '7', 'Encrypted tracks that get a SHA-1 hash'),
  hexCase: byte(0x5d, digits('0', ['lower', 'upper']), '1', 'Letter case of typed hex digits', keyboard),
  lrc: byte(0x60, OFF_ON, '0', "Sends each track's LRC in clear output"),
  track1Start7Bit: byte(0x61, character(), '%', 'Start sentinel of a 7-bit track 1'),
  track1Start6Bit: byte(0x62, character(), '%', 'Start sentinel of a 6-bit track 1', storedOnly),
  track1Start5Bit: byte(0x63, character(), ';', 'Start sentinel of a 5-bit track 1'),
  track2Start7Bit: byte(0x64, character(), '%', 'Start sentinel of a 7-bit track 2'),
  track2Start5Bit: byte(0x65, character(), ';', 'Start sentinel of a 5-bit track 2'),
  track3Start7Bit: byte(0x66, character(), '%', 'Start sentinel of a 7-bit track 3'),
  track3Start6Bit: byte(0x67, character(), '!', 'Start sentinel of a 6-bit track 3', storedOnly),
  track3Start5Bit: byte(0x68, character(), ';', 'Start sentinel of a 5-bit track 3'),
  track1End: byte(0x69, character(), '?', 'End sentinel of track 1'),
  track2End: byte(0x6a, character(), '?', 'End sentinel of track 2'),
  track3End: byte(0x6b, character(), '?', 'End sentinel of track 3'),
  track1ErrorStart: byte(0x6c, character(), '%', 'Starts the error notice of track 1'),
  track2ErrorStart: byte(0x6d, character(), ';', 'Starts the error notice of track 2'),
  track3ErrorStart: byte(0x6e, character(), '+', 'Starts the error notice of track 3'),
  secureLrc: byte(0x6f, OFF_ON, '1', "Includes each track's LRC in secure output"),
  jisSentinel12: byte(0x72, character(), 0, 'Both sentinels of a JIS II stripe; 00 is none. Hex 7F on a keyboard with firmware 5.28', jis),
  jisSentinel3: byte(0x73, character(), 0, 'Sentinel of JIS track 3. Hex 7F on a keyboard with firmware 5.28', { ...jis, ...storedOnly }),
  spi: byte(0x75, number(0, 255), '0', 'Options of the SPI version', storedOnly),
  equipment: byte(0x77, EQUIPMENT, 0, 'Firmware feature option', { kept: true, storedOnly: true }),
  syncCheck: byte(0x7b, digits('0', ['off', 'leading', 'both']), '0', 'Fails a track that has too few clocking zeros. Firmware 5.28 checks both ends with hex 30 and 32, and neither with 31'),
  magtekLevel: byte(0x7d, ZERO_TO_THREE, '1', 'MagTek security level of the SPI version', storedOnly),
  magtekCipher: byte(0x7f, ZERO_TO_THREE, '1', 'MagTek cipher of the SPI version', storedOnly),
  forceEncryption: byte(0x84, number(0, 15), 8, "Enhanced format. Bits 0 to 2: always encrypt that track. Bit 3: a bank card's track 3. Firmware 5.28 adds bit 4: keep a bank card's masked tracks", { later: { range: number(0, 31) } }),
  format: byte(0x85, digits('0', ['original', 'enhanced']), '0', 'Layout of secure output; 00 and 01 work too'),
  maskedTracks: byte(0x86, number(0, 7), 7, 'Enhanced format. Bits 0 to 2: send the masked copy of that track'),
  preamble: string(0xd2, text(0, 15), '', 'Goes before a swipe'),
  postamble: string(0xd3, text(0, 15), '', 'Goes after a swipe'),
  editAddedFields: string(0xfa, ANY_BYTES, '', 'Data editing: the texts that formulas add. Firmware 5.28 only', dataEditing),
  editSearch: string(0xfb, ANY_BYTES, '', 'Data editing: the rules of the custom formula. Firmware 5.28 only', dataEditing),
  editSend: string(0xfc, ANY_BYTES, '', 'Data editing: the fields that each formula sends. Firmware 5.28 only', dataEditing),
  editSend2: string(0xfd, ANY_BYTES, '', 'Data editing: second send command. Firmware 5.28 only', { ...dataEditing, ...storedOnly }),
};

/** The function IDs that are not stored settings. */
export const FUNCTIONS = {
  defaults: { id: 0x18, access: 'set', about: 'Restores the defaults' },
  reviewAll: { id: 0x1f, access: 'get', about: 'Every readable setting' },
  firmwareVersion: { id: 0x22, access: 'get', about: 'The version string' },
  ksn: { id: 0x51, access: 'get', about: 'The KSN of the next swipe' },
  sessionId: { id: 0x54, access: 'set', about: 'Eight bytes, all FF after power-up; never stored' },
  desKey: { id: 0x56, access: 'none', about: 'Internal key' },
  aesKey: { id: 0x57, access: 'none', about: 'Internal key' },
  securityLevel: { id: 0x7e, access: 'get', about: "'0' to '4'" },
  challenge: { id: 0x80, access: 'get', about: 'Starts authentication' },
  // SecureHead's manual has 81 where this one has 83.
  deactivateAlias: { id: 0x81, access: 'set', about: 'The same as setting 83' },
  activate: { id: 0x82, access: 'set', about: 'Answers challenge 1' },
  authentication: { id: 0x83, access: 'get, set', about: 'Get: the reader status. Set: answers challenge 2' },
} as const;

export type SettingName = keyof typeof SETTINGS;
export type Settings = { readonly [Name in SettingName]: (typeof SETTINGS)[Name]['initial'] };

export const SETTING_NAMES = Object.keys(SETTINGS) as SettingName[];
