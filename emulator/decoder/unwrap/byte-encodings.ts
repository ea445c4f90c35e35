import { type Piece, pieced, replaced, runsOf, type View } from './view.ts';

// Each function here gives the ways in which a text could spell bytes. A wrong guess does no harm, since what is found
// in the bytes must still prove itself. So none of them needs to know what stands around the data.

/** Digits, with whatever parts them in a list, a quoted mail, a comment or joined string literals. A number with its unit is not data. */
const HEX_RUN =
  /(?:(?<![\da-z])|(?<=0x)|(?=[\da-f]{40}))[\da-f][\da-f\s,:;"'`+>|._/#\\\u200b\u00ad-]{8,}(?<=[\da-f])(?![\da-z]| (?:more|bytes?|ms)\b)|[\da-f]{40,}/gi;
const HEX_WORD = /[\da-f]{32,}/gi;
const MARKED_BYTE = /(?:\b0x|&H|\$)([\da-f]{1,2})\b|\b0?([\da-f]{2})h\b/gi;
const NUMBER_RUN = /(?<![\w.-])-?[\da-f]{1,3}(?:[\s,;]+-?[\da-f]{1,3}(?![\w.])){10,}/gi;
/** What debuggers, casts, JSON and XML put around each number of an array. */
const NUMBER_LABEL =
  /"\d+" ?:|\[\d+\](?: ?[=:]>?|(?=[ \t]+-?\d))|(?<=[\s{])\d+(?::| =) |\((?:s?byte|char)\)|<\/?\w+>|\b(?:byte|uint8)\b|^\d{7} |["']/gm;
const BASE64_RUN = /(?<![\w+/-])(?:[\w+/-]{16,}|[\w+/-]{10,}(?==(?!\w)))(?:[ \t]*[\r\n][\s>]*[\w+/-]+)*/g;

function fromDigits(digits: View, skipped: 0 | 1): View {
  const text = Buffer.from(digits.text.slice(skipped), 'hex').toString('latin1');
  const end = skipped + 2 * text.length;
  return { ...pieced(digits, [{ text, start: skipped, end }]), encoding: 'hex', spareDigit: end < digits.text.length };
}

const IS_DIGIT = Uint8Array.from({ length: 0x80 }, (_, code) => Number(/[\da-f]/i.test(String.fromCharCode(code))));

/** The bytes of a text that is hex from end to end. That may be megabytes, for which a loop is faster than a pattern. */
export function pureHex(view: View): View | undefined {
  const { text } = view;
  if (/[^\da-fx\s,:\\\u200b-]/i.test(text) || /x(?<![0\\]x)/i.test(text)) return undefined;
  const isDigit = (at: number): boolean => IS_DIGIT[text.charCodeAt(at)] === 1;
  const [digits, places] = [Buffer.allocUnsafe(text.length), new Int32Array(text.length)];
  let count = 0;
  for (let at = 0; at < text.length; at++) {
    if (!isDigit(at)) continue;
    // The 0 of 0x is dropped, unless it is needed to pad a lone digit.
    if ((text.charCodeAt(at + 1) | 0x20) === 0x78 && !(isDigit(at + 2) && !isDigit(at + 3))) continue;
    digits[count] = text.charCodeAt(at);
    places[count++] = at;
  }
  const placeOf = (index: number): number => (index < count ? (places[index] ?? 0) : text.length);
  const span: View['span'] = (start, end) => view.span(placeOf(start), placeOf(end - 1) + 1);
  return count === 0 ? undefined : fromDigits({ ...view, text: digits.toString('latin1', 0, count), span }, 0);
}

/** A run may begin with a stray digit of what stands before it, so it is read from its second digit too. */
export function hexRuns(view: View): View[] {
  return runsOf(view, HEX_RUN).flatMap((run) => {
    const digits = replaced(run, /[^\da-f]+/gi, '');
    if (digits.text.length < 10) return [];
    const words = digits.text.length < run.text.length ? runsOf(run, HEX_WORD).map((word) => fromDigits(word, 0)) : [];
    return [fromDigits(digits, 0), ...(digits.text.length > 20 ? [fromDigits(digits, 1)] : []), ...words];
  });
}

/** `0x02`, `&H02`, `$02` or `02h`, with anything at all between them. */
export function markedBytes(view: View): View[] {
  const pieces = Array.from(view.text.matchAll(MARKED_BYTE), ({ 0: found, 1: first, 2: second, index }) => ({
    text: String.fromCharCode(Number.parseInt((first ?? second) as string, 16)),
    start: index,
    end: index + found.length,
  }));
  return pieces.length < 5 ? [] : [{ ...pieced(view, pieces), encoding: 'hex' }];
}

/** Lists of numbers: decimal, signed as Java has them, or hex without leading zeros. */
export function numberLists(view: View): View[] {
  const unlabelled = replaced(view, NUMBER_LABEL, ' ');
  return runsOf(unlabelled, NUMBER_RUN).flatMap((run) => {
    const read = (radix: number, encoding: 'decimal' | 'hex'): View => {
      const byteOf = (found: string): number => Number.parseInt(found.replace(/^[\s,;]+/, ''), radix) & 0xff;
      return { ...replaced(run, /[\s,;]*-?\w+/g, (found) => String.fromCharCode(byteOf(found))), encoding };
    };
    const lacksZeros = !/\w{3}/.test(run.text) && /\b\w\b/.test(run.text);
    return [...(/[a-f]/i.test(run.text) ? [] : [read(10, 'decimal')]), ...(lacksZeros ? [read(16, 'hex')] : [])];
  });
}

/** A word that stands before the data shifts every group of four, so each of the four starts is tried. */
export function base64Runs(view: View): View[] {
  return runsOf(view, BASE64_RUN).flatMap((run) => {
    if (!/[g-z+/]/i.test(run.text)) return [];
    const letters = replaced(run, /[\s>]+/g, '');
    return [0, 1, 2, 3].map((skipped): View => {
      const text = Buffer.from(letters.text.slice(skipped), 'base64').toString('latin1');
      return { ...pieced(letters, [{ text, start: skipped, end: letters.text.length }]), encoding: 'base64' };
    });
  });
}

const PAIRS = '[\\da-f]{2}(?: [\\da-f]{2})*';
/** An offset, then bytes in pairs, often in two halves, or in groups of two or four. A column of text may follow. */
const DUMP_LINE = new RegExp(
  `(?<![\\w.:-])(?:0x)?([\\da-f]{4,8}(?:\`?[\\da-f]{8})?)h?(?::\\s*|[ \\t]+)(?:\\| )?(${PAIRS}(?:(?:  |-| - )${PAIRS})?|(?:[\\da-f]{4} ){0,15}[\\da-f]{4}(?: [\\da-f]{2})?|(?:[\\da-f]{8} )+(?:[\\da-f]{2}){1,4})(?![^\\s|]).*(\\s+\\*$)?`,
  'gim',
);
/** The same with no offset. */
const COLUMNS_LINE = new RegExp(
  `(?<![\\w:.-]|(?:^|\\s)[\\da-f]{2} )(${PAIRS}(?:  ${PAIRS}(?=  |\\t| \\|))?)(?: {2,}|\\t| (?=[|"'(\\[;]|-?> |[=:/]+ ))\\S.*`,
  'gim',
);
/** Hex that ends a line, after a label or a time. */
const LINE_TAIL =
  /(?<=[\s:="'[(>])(?<!\d:|(?:^|[ ,-])[\da-f]{2} )(?:(?:[\da-f]{2})+|[\da-f]{2}(?:[ ,-][\da-f]{2})+)(?=[ "'\])>,;]*$)/gim;

function hexPiece(digits: string, start: number): Piece {
  const text = Buffer.from(digits.replace(/[^\da-f]/gi, ''), 'hex').toString('latin1');
  return { text, start, end: start + digits.length };
}

/** More than any report's padding. */
const MOST_REPEATED_BYTES = 1024;

/** The output of xxd, hexdump, od, Wireshark, Format-Hex, a debugger's memory window and their kin. */
export function dumps(view: View): View[] {
  const lines = [...view.text.matchAll(DUMP_LINE)];
  if (lines.length === 0) return [];
  const offsetAt = (index: number, radix: number): number =>
    Number.parseInt(lines[index]?.[1]?.replace('`', '').slice(-8) ?? '', radix);
  // od counts in octal.
  const radix = /^0{7}$/.test(lines[0]?.[1] ?? '') && offsetAt(1, 8) === 16 ? 8 : 16;
  const pieces = lines.map(({ 0: line, 1: offset = '', 2: data = '', 3: repeats, index }, number) => {
    const piece = hexPiece(data, index + line.indexOf(data, line.indexOf(offset) + offset.length));
    const distance = offsetAt(number + 1, radix) - offsetAt(number, radix);
    // A star stands for lines that are the same as the last. The text column may begin with what looks like a byte.
    if (repeats) piece.text = piece.text.padEnd(Math.min(distance || 0, MOST_REPEATED_BYTES), piece.text);
    else if (distance >= 8) piece.text = piece.text.slice(0, distance);
    // Lines are missing here, so no track may run on into the next.
    if (!repeats && piece.text.length >= 16 && distance > piece.text.length && distance % 16 === 0) piece.text += '…';
    return piece;
  });
  const bytes = { ...pieced(view, pieces), isDump: true };
  if (!/^[\da-f]{7} [\da-f]{4}\b/i.test(lines[0]?.[0] ?? '')) return [bytes];
  // Plain hexdump and od -x print words, low byte last.
  return [{ ...bytes, text: bytes.text.replace(/([\s\S])([\s\S])/g, '$2$1') }];
}

/** Bytes that come a line at a time, as a program logs each read of a serial port. */
export function columns(view: View): View[] {
  const { text } = view;
  const heads = Array.from(text.matchAll(COLUMNS_LINE), ({ 0: line, 1: data = '', index }) =>
    hexPiece(data, index + line.indexOf(data)),
  );
  const tails = Array.from(text.matchAll(LINE_TAIL), ({ 0: data, index }) => hexPiece(data, index));
  return [heads, tails].flatMap((pieces) =>
    pieces.length > 1 ? { ...pieced(view, pieces), encoding: 'hex' as const, isDump: pieces === heads } : [],
  );
}
