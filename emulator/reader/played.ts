import { ETX, latin1, parseHex, STX, tryHex } from '../../protocol/bytes.ts';
import { misuse, SecureMagError } from '../../protocol/errors.ts';
import { isHid, isKeyboard } from '../../protocol/interfaces.ts';
import { parseStream } from '../../protocol/parse/stream.ts';
import type { Encoded, FieldName, Span } from '../../protocol/spans.ts';
import { REPORT_BYTES } from '../../protocol/wire/hid-reports.ts';
import { KEYBOARD_REPORT_BYTES } from '../../protocol/wire/keyboard-reports.ts';
import { DATA_FIELDS } from '../faults/fault-types.ts';
import type { Firmware } from '../firmware/firmware.ts';
import { checkBytes } from '../line/host.ts';
import { hostKeysOf } from './typing.ts';

const LONGEST_BYTES = 16 * 1024;
const SPACED_HEX = /^\s*(0x|\\x?)?[\da-f]{2}([\s,:-]+(0x)?|\\x?)[\da-f]{2}\b/i;
const SCAN_CODE_BREAK = 0xf0;

function refuse(cause: string, fix: string): never {
  misuse(`The data to play ${cause}`, fix);
}

function isBinaryFrame(bytes: Buffer): boolean {
  return bytes.length > 5 && bytes[0] === STX && bytes[bytes.readUInt16LE(1) + 5] === ETX;
}

/** A keyboard's own reports or scan codes end with a key that comes up. */
function isKeystrokes(bytes: Buffer, { port }: Firmware): boolean {
  if (port.name === 'ps2') return bytes.at(-2) === SCAN_CODE_BREAK;
  return bytes.length % KEYBOARD_REPORT_BYTES === 0 && !bytes.subarray(-KEYBOARD_REPORT_BYTES).some(Boolean);
}

/** A keyboard may type nothing but hex digits. So there a run of them is hex only if what it spells is output. */
function bytesOfText(text: string, typed: boolean, firmware: Firmware): Buffer {
  if (SPACED_HEX.test(text) || (!typed && /^[\da-f\s]+$/i.test(text))) return parseHex(text);
  const bytes = tryHex(text);
  const isText = (spelled: Buffer): boolean => /^[ -~\t\r\n]+$/.test(spelled.toString('latin1'));
  if (bytes && (!typed || isText(bytes) || isBinaryFrame(bytes) || isKeystrokes(bytes, firmware))) return bytes;
  if (/[^\x00-\xff]/.test(text)) refuse('has a character that no reader sends', 'Give the bytes in hex.');
  return latin1(text);
}

/** No encoder made this message, so its fields are found as a POS would find them. */
function spansOf(bytes: Buffer): Span[] {
  const fields = parseStream(bytes, {}).find(({ kind }) => kind === 'swipe')?.fields ?? [];
  const spans = fields
    .filter(({ role }) => DATA_FIELDS.some((field) => field === role))
    .map(({ role, start, end }): Span => ({ field: role as FieldName, start, end }));
  const [stx, length, header] = fields;
  const [lrc, checksum] = fields.filter(({ role }) => role === 'check');
  if (stx?.role !== 'framing' || !length || !header || !lrc || checksum?.start !== lrc.end) return spans;
  const width = stx.end - stx.start;
  const hex =
    width === 1 ? undefined : /[a-f]/.test(bytes.toString('latin1', lrc.start - 20, checksum.end)) ? 'lower' : 'upper';
  const etx = { start: checksum.end, end: checksum.end + width };
  const envelope = { stx, length, header, lrc, checksum, etx, checked: { start: length.end, end: lrc.start } };
  for (const [field, { start, end }] of Object.entries(envelope))
    spans.push({ field: field as FieldName, start, end, hex });
  return spans;
}

/** Reads what a user gave to `play` as a message of this reader's interface. */
export function playedMessage(given: unknown, firmware: Firmware): Encoded {
  const { name } = firmware.port;
  // A buffered swipe comes in a reply, which is neither typed nor put into reports.
  const isDirect = firmware.controller.snapshot.value.buffer === 'direct';
  const typed = isDirect && isKeyboard(name);
  let bytes = typeof given === 'string' ? bytesOfText(given, typed, firmware) : checkBytes(given, 'The data to play');
  if (bytes.length === 0) refuse('is empty', 'Give one message, in hex or as typed text.');
  if (bytes.length > LONGEST_BYTES)
    throw new SecureMagError('TOO_LARGE', `The data to play is over ${LONGEST_BYTES / 1024} KiB`, 'Give one message.');
  if (typed && isBinaryFrame(bytes))
    refuse('is a binary frame, which a keyboard cannot type', 'Play it on an rs232 or usb-hid reader.');
  if (typed && isKeystrokes(bytes, firmware)) {
    const keys = hostKeysOf(bytes, firmware);
    bytes = latin1(keys.map(({ text }) => text).join(''));
  }
  if (isDirect && isHid(name) && bytes[0] !== STX && bytes.length % REPORT_BYTES[name] !== 0)
    refuse(
      `is neither an encrypted frame nor a whole ${name} report of ${REPORT_BYTES[name]} bytes`,
      'Play it on the interface that it was captured from, or swipe the clear text as a card.',
    );
  return { bytes, spans: spansOf(bytes) };
}
