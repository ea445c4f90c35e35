// The rows of the table about single bytes of a frame or a reply, which a POS may take for framing.

import { ETX, hexByte, STX } from '../../../../protocol/bytes.ts';
import { FEATURE_REPORT_BYTES } from '../../../../protocol/wire/hid-reports.ts';
import type { Setup } from '../setup.ts';
import { type Draft, PLAIN } from './draft.ts';
import type { Facts, Part } from './facts.ts';
import { type Dimension, dimension, type HardCase } from './hard-case.ts';

const TAKE = 'must take';
/** A keyboard types a frame as hex digits, but gives it as bytes in a reply to 51. */
const isBinary = ({ encrypts, keyboard, habits }: Setup): boolean => encrypts && (!keyboard || habits.holdsSwipes);

/** NUL ends a string, STX and ETX a frame, CR and LF a line, 1A a text file; drivers eat XON and XOFF; FF is -1. */
export const HARD_BYTES = [STX, ETX, 0x11, 0x13, 0x0d, 0x0a, 0x00, 0x06, 0x15, 0x1a, 0xff];
function partsFor(byte: number): Part[] {
  // Nearly every header and KSN has a zero, and a parser that looks for STX or ETX is likeliest to trip at the end.
  const [body, checks]: [Part[], Part[]] = [byte ? ['hash', 'KSN', 'header'] : ['hash'], ['LRC', 'checksum']];
  return byte === STX || byte === ETX ? [...checks, 'cipher text', ...body] : ['cipher text', ...body, ...checks];
}
function byteCase(byte: number): HardCase[] {
  const edit = (part: Part): Partial<Draft> =>
    part === 'KSN' ? { counter: byte } : part === 'header' ? { track3: [1, 104] } : {};
  const has = ({ parts }: Facts, part: Part): unknown => parts[part]?.includes(byte);
  return dimension<Part>('message bytes', { edit, detail: (part) => `in its ${part}`, when: isBinary, bySeed: true }, [
    [`byte-${hexByte(byte)}`, TAKE, `a message holds the byte ${hexByte(byte)}`, partsFor(byte), has],
  ]);
}

/** The values of a row in words, each with the test of whether a swipe has it. */
type Tests = Record<string, (facts: Facts) => unknown>;

/** A case that cannot be written on a card, so card seeds are tried until the test of its value holds. */
function searched(name: string, about: string, tests: Tests, how: Partial<HardCase<string>>): HardCase {
  const has = (facts: Facts, value: string): unknown => tests[value]?.(facts);
  const values = { values: Object.keys(tests), has, edit: () => ({}), detail: (value: string) => value };
  return { dimension: 'frame', name, verdict: TAKE, about, bySeed: true, ...values, ...how };
}

function byteTests(bytes: number[], where: string, pick: (facts: Facts) => Uint8Array | number[] | undefined): Tests {
  return Object.fromEntries(bytes.map((byte) => [`${hexByte(byte)} ${where}`, (facts) => pick(facts)?.includes(byte)]));
}

const isBlank = (byte = -1): boolean => byte === 0x20 || (byte >= 9 && byte <= 13);
const EDGES: Tests = {
  'it starts with 00': ({ parts }) => parts['cipher text']?.[0] === 0,
  'it ends in 00': ({ parts }) => parts['cipher text']?.at(-1) === 0,
  'it starts with a hex 0': ({ parts }) => (parts['cipher text']?.[0] ?? 0xff) < 0x10,
  'it starts with white space': ({ parts }) => isBlank(parts['cipher text']?.[0]),
  'it ends in white space': ({ parts }) => isBlank(parts['cipher text']?.at(-1)),
};
const FULL_BLOCK: Tests = { '': ({ fillsBlock }) => fillsBlock };
const CHECKS: Tests = {
  'the checksum is 80 or more': ({ checks }) => checks && checks.checksum >= 0x80,
  'the LRC is 80 or more': ({ checks }) => checks && checks.lrc >= 0x80,
  'the checksum is under 10': ({ checks }) => checks && checks.checksum < 0x10,
  'the LRC is under 10': ({ checks }) => checks && checks.lrc < 0x10,
};
/** Pairs of a track number and a check character, with commas between: `2?` means that track 2's check character is "?". */
const LRCS = Object.fromEntries(
  '2?,1 ,1;,1?,2;,1%,1^,2=,1=,1",1\\'
    .split(',')
    .map(([track, mark]) => [`"${mark}" after track ${track}`, ({ lrcs }: Facts) => lrcs[Number(track) - 1] === mark]),
);
/** For a check character from space to "?", drops one letter of the plain name, which clears that character's top bit. */
const lrcEdit = (value: string): Partial<Draft> => ({
  name: PLAIN.name.slice(0, /^"[ -?]"/.test(value) ? -1 : undefined),
});
/** A record's LRC follows from its track's length, and these are the hard bytes that it can be. */
const RECORD_LRCS = byteTests([0x15, 0x11, 0x13, 0x1a], 'as its LRC', ({ recordLrcs }) => recordLrcs);

const ENCRYPTED = { when: ({ encrypts }: Setup) => encrypts };
const WITH_LRCS = { edit: lrcEdit, when: ({ encrypts, habits }: Setup) => encrypts || habits.usesOpos };
const IN_OPOS = { edit: (): Partial<Draft> => ({ track3: [1, 104] }), when: ({ habits }: Setup) => habits.usesOpos };

const FRAMING = [ETX, STX, 0x00];
/** Offsets in the 30 bytes of the reply to 52 80. */
const CHALLENGE_PLACES: Record<number, string> = {
  17: 'in a challenge',
  23: 'in a challenge, at the end of a feature report',
  27: 'at the end of the challenges',
  29: 'as its LRC',
};
const CHALLENGE_BYTES = [
  ...[23, 29, 27, 17].flatMap((at) => FRAMING.map((byte) => ({ byte, at }))),
  ...HARD_BYTES.filter((byte) => !FRAMING.includes(byte)).map((byte) => ({ byte, at: 17 })),
];

const endsReport = (_: number, at: number): boolean => at % FEATURE_REPORT_BYTES === FEATURE_REPORT_BYTES - 1;
const REPLY_BYTES: Tests = {
  ...byteTests([...FRAMING, 0x06, 0x15, 0x0d], 'as its LRC', ({ reply }) => reply?.subarray(-1)),
  // The first report holds the headers, and the last two the KSN. No card changes those.
  ...byteTests(FRAMING, 'at the end of a feature report', ({ reply }) => reply?.filter(endsReport).subarray(1, -2)),
  ...byteTests(FRAMING, 'as the low byte of its length', ({ reply }) => reply?.subarray(3, 4)),
};

const IN_CHALLENGE: Dimension<(typeof CHALLENGE_BYTES)[number]> = {
  edit: (challenge) => ({ replies: { challenge } }),
  detail: ({ byte, at }) => `${hexByte(byte)} ${CHALLENGE_PLACES[at]}`,
  when: ({ habits }) => habits.authenticates,
  group: 'replies',
};
const IN_HELD_SWIPE: Partial<HardCase<string>> = {
  dimension: 'message bytes',
  group: 'replies',
  edit: (value) => (value.endsWith('length') ? { data1: [1, 41], data2: [1, 13], track3: [1, 104] } : {}),
  when: ({ habits }) => habits.holdsSwipes,
};

export const BYTE_CASES: HardCase[] = [
  searched('no-padding', 'the tracks fill their last cipher block, and need no padding', FULL_BLOCK, ENCRYPTED),
  searched('check-value', 'a check of the frame has its top bit set, or one hex digit', CHECKS, ENCRYPTED),
  searched('track-lrc', "a track's check character looks like a sentinel, a separator or padding", LRCS, WITH_LRCS),
  searched('cipher-edge', 'the cipher text has an end that may be trimmed', EDGES, { when: isBinary }),
  searched('record-lrc', "a track's record in OPOS mode ends in a control byte", RECORD_LRCS, IN_OPOS),
  ...HARD_BYTES.flatMap(byteCase),
  ...dimension('message bytes', IN_CHALLENGE, [
    ['challenge-byte', TAKE, 'the reply to 52 80 holds a byte that looks like framing', CHALLENGE_BYTES],
  ]),
  searched('reply-byte', 'the reply to 51 holds a byte that looks like framing', REPLY_BYTES, IN_HELD_SWIPE),
];
