import { latin1 } from '../../../protocol/bytes.ts';
import { type KeyCoding, keyCodingOf, typingsOf } from '../../../protocol/parse/keystrokes.ts';
import type { WireOptions } from '../../../protocol/parse/options.ts';
import { unescapeText } from '../../../protocol/text.ts';
import { REPORT_BYTES } from '../../../protocol/wire/hid-reports.ts';
import { KEYBOARD_REPORT_BYTES } from '../../../protocol/wire/keyboard-reports.ts';
import { pieceAt, pieced, replaced, type View } from './view.ts';

// Each function here takes one kind of wrapping off a whole text, and gives nothing where the text shows no sign of it.

const character = (digits: string, radix: number): string => String.fromCharCode(Number.parseInt(digits, radix));

const LITERAL_ESCAPE =
  /\\(?:x[\da-fA-F]{2}|u[\da-fA-F]{4}|u\{[\da-fA-F]{1,4}\}|[0-3][0-7]{2}|[0-7]{1,2}|[abtnvfre"'/\\?*=^])/g;
const ESCAPED = { letters: 'abtnvfre', meanings: '\x07\b\t\n\v\f\r\x1b' };

function fromEscape(found: string): string {
  const mark = found.charAt(1);
  if (mark === 'x' || mark === 'u') return character(found.slice(found[2] === '{' ? 3 : 2), 16);
  if (mark >= '0' && mark <= '7') return character(found.slice(1), 8);
  return ESCAPED.meanings[ESCAPED.letters.indexOf(mark)] ?? mark;
}

/** `quoted` is the view that shows the literal's quotes. */
function unescaped(view: View, quoted: View): View {
  const literal = view.literal ?? quoted;
  return { ...replaced(view, LITERAL_ESCAPE, fromEscape), unescapes: view.unescapes + 1, literal };
}

/** The string literals of JSON, C, Python and their kin, Markdown's `\*`, the `\=` of Java's properties, and the manual's own `\02`. */
export function escapes(view: View): View[] {
  const views = /\\(?:x[\da-fA-F]{2}|u00|u\{|00[0-3]|[rn\\/"'*=^])/.test(view.text) ? [unescaped(view, view)] : [];
  if (/\\0[1-3dD]/.test(view.text)) views.push(replaced(view, /\\(?:x?[\da-fA-F]{2}|[rnt\\])/g, unescapeText));
  return views;
}

/** URLs and forms. A form has + for a space, and never leaves a ? as it is. */
export function percentEncoding(view: View): View[] {
  if (!/%[0-7][\da-f]/i.test(view.text)) return [];
  const form = /%3f/i.test(view.text) && !view.text.includes('%20');
  const pattern = form ? /%[\da-f]{2}|\+/gi : /%[\da-f]{2}/gi;
  return [replaced(view, pattern, (found) => (found === '+' ? ' ' : character(found.slice(1), 16)))];
}

/** The body of a raw mail. */
export function quotedPrintable(view: View): View[] {
  const unquoted = (found: string): string => (found.endsWith('\n') ? '' : character(found.slice(1), 16));
  return /\d=3D|=\r?\n[ -_]*\?/.test(view.text) ? [replaced(view, /=(?:[\dA-F]{2}|\r?\n)/g, unquoted)] : [];
}

const CONTROL_NAMES =
  'NUL|SOH|STX|ETX|EOT|ENQ|ACK|BEL|BS|HT|LF|VT|FF|CR|SO|SI|DLE|DC1|DC2|DC3|DC4|NAK|SYN|ETB|CAN|EM|SUB|ESC|FS|GS|RS|US';
const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'", nbsp: ' ' };
const ENTITY = /&(?:#\d{1,4}|#[xX][\da-fA-F]{1,4}|amp|lt|gt|quot|apos|nbsp);|<w?br ?\/?>|\xa0/g;
const CONTROL = new RegExp(`[<[{](?:${CONTROL_NAMES}|(?:0x)?[\\dA-Fa-f]{2})[>\\]}]|[\u2400-\u241f]`, 'g');

function fromEntity(found: string): string {
  if (!found.startsWith('&')) return found === '\xa0' ? ' ' : '\n';
  const name = found.slice(1, -1);
  return ENTITIES[name] ?? (/^#x/i.test(name) ? character(name.slice(2), 16) : character(name.slice(1), 10));
}

function fromControlName(found: string): string {
  if (found.length === 1) return String.fromCharCode(found.charCodeAt(0) - 0x2400);
  const name = found.slice(1, -1);
  if (/^(0x)?[\da-f]{2}$/i.test(name)) return character(name, 16);
  return String.fromCharCode(CONTROL_NAMES.split('|').indexOf(name));
}

/** XML and HTML with their no-break spaces, and the `<STX>` or `[02]` of terminal programs. */
export function markup(view: View): View[] {
  return [
    ...(view.text.search(ENTITY) >= 0 ? [replaced(view, ENTITY, fromEntity)] : []),
    ...(view.text.search(CONTROL) >= 0 ? [replaced(view, CONTROL, fromControlName)] : []),
  ];
}

const LITERAL_JOINT = /["'`][ \t]*(?:[+&.][ \t_]*\s*|[\\,]?[ \t]*[\r\n]\s*(?:[+&.][ \t]*)?)[bu@]?["'`]/g;

/** Lines that a mail, a terminal or a programmer broke. A space at the break may be the card's or the wrapping's. */
export function joinedLines(view: View): View[] {
  const { text } = view;
  const views: View[] = [];
  if (text.search(LITERAL_JOINT) >= 0) views.push({ ...replaced(view, LITERAL_JOINT, ''), joined: 'literals' });
  // Hex and base64 are read across lines as they are, so this is for what holds a track's ? or an escape.
  if (!/[?\\%]/.test(text) || !/[\r\n\u200b\u00ad]/.test(text.trim())) return views;
  views.push({ ...replaced(view, /[\r\n\u200b\u00ad]+/g, ''), joined: 'lines' });
  if (/[ \t\\][\r\n]|[\r\n][ \t>]/.test(text))
    views.push({ ...replaced(view, /(?<![ \t])[ \t]*\\?[\r\n][\s>]*/g, ''), joined: 'lines' });
  return views;
}

const LAST_LITERAL = /(?<!\\)(?:'((?:[^'\\\r\n]|\\.){1,4096})'|"((?:[^"\\\r\n]|\\.){1,4096})")[^'"\r\n]{0,40}$/gm;

/** A program that logs each read of a port as a string literal, a line for each. */
export function quotedReads(view: View): View[] {
  const pieces = Array.from(view.text.matchAll(LAST_LITERAL), (each) =>
    pieceAt(each.index + 1, each[1] ?? each[2] ?? ''),
  );
  return pieces.length < 2 ? [] : [{ ...unescaped(pieced(view, pieces), view), joined: 'literals' }];
}

/** A server that takes base64 from a form with no escaping turns each + into a space. `Kioq` is a track's mask. */
export function lostPlusSigns(view: View): View[] {
  return /KioqKioq[A-Za-z\d/]{0,600} /.test(view.text) ? [replaced(view, / /g, '+')] : [];
}

/** UTF-16 that was itself encoded, as .NET programs do before base64, or that was appended to a file in UTF-8. */
export function wideText(view: View): View[] {
  return /(?:[ -~]\0){8}/.test(view.text) ? [replaced(view, /\0/g, '')] : [];
}

const REPORT_SIZES = [...Object.values(REPORT_BYTES), 64, KEYBOARD_REPORT_BYTES];

/** Windows and hidapi put a report ID of 00 before each report, which parts a swipe that takes several. */
export function withoutReportIds(view: View): View[] {
  const { text } = view;
  return REPORT_SIZES.flatMap((size) => {
    if (text.length <= size + 1 || text.length % (size + 1) !== 0) return [];
    const starts = Array.from({ length: text.length / (size + 1) }, (_, index) => index * (size + 1) + 1);
    if (starts.some((start) => text[start - 1] !== '\0')) return [];
    const reports = starts.map((start) => pieceAt(start, text.slice(start, start + size)));
    return pieced(view, reports);
  });
}

/** What keyboard reports or scan codes type on the host. */
export function typedView(view: View, coding: KeyCoding, options: WireOptions): View {
  const typings = typingsOf(latin1(view.text), coding, options);
  const pieces = typings.map(({ text, end }, index) => ({ text, start: typings[index - 1]?.end ?? 0, end }));
  return pieced(view, pieces);
}

/** The same, where only the bytes themselves can show that they are keystrokes. */
export function keystrokes(view: View, options: WireOptions): View[] {
  const coding = keyCodingOf(latin1(view.text), {});
  return coding ? [typedView(view, coding === 'usb' ? coding : (options.scanSet ?? coding), options)] : [];
}
