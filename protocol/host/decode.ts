import { latin1, tryHex } from '../bytes.ts';
import { SecureMagError } from '../errors.ts';
import { type InterfaceName, isHid } from '../interfaces.ts';
import { decodeText, unescapeText } from '../text.ts';
import { type HidInterface, REPORT_BYTES } from '../wire/hid-reports.ts';
import { KEYBOARD_REPORT_BYTES, statesOfReports } from '../wire/keyboard-reports.ts';
import { type LayoutName, layoutNamed } from '../wire/layouts.ts';
import { type ScanSet, statesOfScanCodes } from '../wire/scan-codes.ts';
import { startsClearReport } from './clear-swipe.ts';
import type { Decoded } from './decoded.ts';
import { typedText } from './host-keyboard.ts';
import { hostKey, type KeyOptions } from './keys.ts';
import { secureFrameWidth } from './secure-frame.ts';
import { scanStream } from './stream.ts';

export const DECODE_LIMIT_BYTES = 16 * 1024 * 1024;

export interface DecodeOptions extends KeyOptions {
  /** The wire that the bytes came from. Without it, the bytes themselves tell. */
  interface?: InterfaceName | undefined;
  /** The host's keyboard layout. Default `us`. */
  layout?: LayoutName | undefined;
  /** Whether the host has Caps Lock on. */
  capsLock?: boolean | undefined;
  /** For PS/2. Without it, the bytes themselves tell. */
  scanSet?: ScanSet | undefined;
  /** `pin` makes the common mistake of decrypting with the PIN variant. Default `data`. */
  keyVariant?: 'data' | 'pin' | undefined;
}

export interface Decoding {
  /** What the fields' offsets count in: the bytes, or the text where the input was keystrokes. */
  content: Buffer;
  /** What a host would see typed, where the input was keystrokes. */
  typed: string | null;
  items: Decoded[];
}

/** Every key that goes down must come up, which other data all but never mimics. */
function scanSetOfBytes(bytes: Buffer): ScanSet | undefined {
  const breaks = bytes.filter((byte) => byte === 0xf0).length;
  if (breaks >= 2 && breaks * 4 >= bytes.length) {
    // The two sets differ little: in Ctrl, Alt and the keys beyond the main block.
    const keysIn = (set: ScanSet): number => statesOfScanCodes(bytes, set).length;
    return keysIn(3) > keysIn(2) ? 3 : 2;
  }
  const makes = bytes.filter((byte) => byte < 0x80).sort();
  const released = bytes.filter((byte) => byte >= 0x80 && byte < 0xe0).sort();
  return makes.length >= 2 &&
    makes.length === released.length &&
    makes.every((byte, index) => released[index] === byte + 0x80)
    ? 1
    : undefined;
}

function isKeyboardReports(bytes: Buffer): boolean {
  const unusedAreZero = bytes.every((byte, index) => byte === 0 || [0, 2].includes(index % KEYBOARD_REPORT_BYTES));
  return bytes.length >= 2 * KEYBOARD_REPORT_BYTES && bytes.length % KEYBOARD_REPORT_BYTES === 0 && unusedAreZero;
}

function hidInterfaceOfBytes(bytes: Buffer): HidInterface | undefined {
  const clear = startsClearReport(bytes, 0);
  if (!clear && !(secureFrameWidth(bytes, 0) === 1 && bytes.at(-1) === 0)) return undefined;
  const whole = (Object.keys(REPORT_BYTES) as HidInterface[]).find((name) => bytes.length % REPORT_BYTES[name] === 0);
  return whole ?? (clear ? 'usb-hid' : undefined);
}

/** The text that keyboard reports or scan codes type on the host, or null for any other bytes. */
export function keystrokeText(bytes: Buffer, options: DecodeOptions): string | null {
  const { interface: name } = options;
  const usb = name ? name === 'usb-keyboard' : isKeyboardReports(bytes);
  const scanSet =
    name === undefined || name === 'ps2' ? (options.scanSet ?? scanSetOfBytes(bytes) ?? (name && 2)) : undefined;
  if (!usb && !scanSet) return null;
  const states = usb ? statesOfReports(bytes) : statesOfScanCodes(bytes, scanSet as ScanSet);
  return typedText(states, layoutNamed(options.layout ?? 'us'), {
    capsLock: options.capsLock ?? false,
    numLock: false,
  });
}

function decodeContent(content: Buffer, typed: string | null, options: DecodeOptions): Decoding {
  const named = options.interface && isHid(options.interface) ? options.interface : undefined;
  const hid = options.interface ? named : hidInterfaceOfBytes(content);
  const decryption = { key: hostKey(options), variant: options.keyVariant ?? 'data' };
  return { content, typed, items: scanStream(content, { decryption, hid }) };
}

/** Decodes bytes just as they came off a wire. */
export function decodeWire(bytes: Buffer, options: DecodeOptions): Decoding {
  const typed = keystrokeText(bytes, options);
  return decodeContent(typed === null ? bytes : latin1(typed), typed, options);
}

function faultCount({ items }: Decoding): number {
  return items.filter(({ problem }) => problem && problem.code !== 'wrong-key').length;
}

/** The ways to read a text, likeliest first. A typed frame with no masked track is valid hex as well. */
function readingsOf(text: string, options: DecodeOptions): (() => Decoding)[] {
  const asText = (content: string) => () => decodeContent(latin1(content), null, { ...options, interface: 'rs232' });
  const hex = tryHex(text);
  const readings = hex ? [() => decodeWire(hex, options), asText(text)] : [asText(text)];
  const lines = text.split(/\r\n|[\r\n]/).map((line) => line.trim());
  if (/\\x?[\da-f]{2}/i.test(text)) readings.push(asText(unescapeText(lines.join(''))));
  if (lines.length > 1) {
    const mixed = lines.map((line) => tryHex(line)?.toString('latin1') ?? `${line}\n`);
    readings.push(asText(mixed.join('')), asText(lines.join('')));
  }
  return readings;
}

/** Decodes output as people keep it: binary, hex in any spelling, or typed text, in UTF-8 or UTF-16. */
export function decodeCapture(input: Uint8Array | string, options: DecodeOptions = {}): Decoding {
  if (input.length > DECODE_LIMIT_BYTES) {
    throw new SecureMagError(
      'TOO_LARGE',
      `The input is over the limit of ${DECODE_LIMIT_BYTES} bytes`,
      'Decode it in parts.',
    );
  }
  const bytes = typeof input === 'string' ? undefined : Buffer.from(input.buffer, input.byteOffset, input.length);
  const text = bytes ? decodeText(bytes) : (input as string).replace(/^\ufeff/, '');
  if (bytes && (text === undefined || /[\0-\x08\x0e-\x1f]/.test(text))) {
    // Typed text may hold control characters too, but then it was not saved as UTF-16.
    const utf16 = text !== undefined && bytes[0] !== undefined && bytes[0] >= 0xfe;
    if (!utf16) return decodeWire(bytes, options);
  }
  let best: Decoding | undefined;
  const rank = (decoding: Decoding): number =>
    faultCount(decoding) + (decoding.items.every(({ kind }) => kind === 'junk') ? 1e9 : 0);
  for (const read of readingsOf(text as string, options)) {
    const decoding = read();
    if (!best || rank(decoding) < rank(best)) best = decoding;
    if (rank(best) === 0) break;
  }
  return best as Decoding;
}

/** Explains and decrypts every swipe, command and reply in the input. Damage is reported in `problem`, not thrown. */
export function decode(input: Uint8Array | string, options: DecodeOptions = {}): Decoded[] {
  return decodeCapture(input, options).items;
}
