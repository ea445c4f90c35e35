// The table of hard cases. What is sent, what is counted as covered, --skip and the names of causes all come from it.
// Each value should differ from the plain card in one way only. Where it also has a broader case, as a long track makes a
// long frame, the broader row needs a `has`, so that it is tried as the cause. Rows with a `has` are tried in table order.
// Skipping such a row also drops every other swipe for which its `has` is true.
// draft.ts says what the letters in the patterns and in the values of `tracks` mean.

import { fromHex } from '../../../../protocol/bytes.ts';
import { counterOf } from '../../../../protocol/security/ksn.ts';
import type { Fault } from '../../../faults/fault-options.ts';
import type { Setup } from '../setup.ts';
import { MS } from '../timing.ts';
import { BYTE_CASES } from './byte-cases.ts';
import { DAMAGE } from './damage.ts';
import { type Draft, monthsFromNow, PLAIN, panPattern as pan } from './draft.ts';
import type { Facts } from './facts.ts';
import { dimension, type HardCase, type Trait } from './hard-case.ts';
import { TROUBLE } from './troubles.ts';

const [TAKE, MAY, NOT] = ['must take', 'may refuse', 'must not take'] as const;

const range = (from: number, to: number): number[] => Array.from({ length: to - from + 1 }, (_, at) => from + at);
const digits = (count: number): string => 'x'.repeat(count);
/** The longest first. */
const lengths = (from: number, to: number): string[] => [to, ...range(from, to - 1)].map(digits);
const words = (text: string): string[] => text.split(' ');
const pans = (prefixes: string, length?: number): string[] => words(prefixes).map((prefix) => pan(prefix, length));
const counter = ({ ksn }: Facts): number => (ksn ? counterOf(ksn) : 0);
const ones = (facts: Facts): number => counter(facts).toString(2).replaceAll('0', '').length;
const longerThan = (index: number, most: number) => (facts: Facts) => (facts.lengths[index] ?? 0) > most;
const quoted = (text: string): string => (/x/.test(text) ? `with ${text.length} digits of data` : JSON.stringify(text));
/** For rows whose values are edits already. */
const preset = { edit: (draft: Partial<Draft>) => draft };

/** All that a 7-bit track can hold in a field, beside letters, digits, the space and the slash. */
const MARKS = [...`'-.,"\\;=&<>$#*()+:@[]_!`];
const SHORT_PANS = [pan('4', 13), pan('6759', 12), pan('6759', 15)];
const LONG_PANS = [pan('4', 19), pan('6759', 17), pan('6759', 18), ...pans('62 6011', 19)];
const BRANDS = pans('51 6011 3528 62 55 52 53 54 65 644 649 3589 49 6759');
const LAST_FOURS = words('0xxn 0000 000n 00xn').map((last4) => pan('4000', 16, last4));
const MARKED_NAMES = [...MARKS.map((mark) => `O${mark}TEST/ANN`), ...MARKS.map((mark) => `TEST/ANN${mark}`)];
const CODE_NAMES = words('TEST/$1 TEST/$& TEST/\\N <B>/ANN A&AMP;B/C A\'\'B/C =A+B/C "TEST/ANN" A--B/C');
const LONG_NAMES = [26, ...range(12, 25)].map((length) => 'TEST/'.padEnd(length, 'l'));
const MONTHS = range(101, 111).map((month) => PLAIN.expiry.slice(0, 2) + String(month).slice(1));
const YEARS = range(36, 48).map((year) => `${year}12`);
const SERVICE_CODES = words('201 120 000 999 601 221 121 501 701 100 102 103 104 105 106 107 141 021');
const OTHER_CARDS: Draft['card'][] = [
  { track2: ';6034000012?' },
  { track1: '%CATESTVILLE^TEST$ANN^1 MAIN ST^?', track2: ';636014000000001=300119900101?', track3: '%10 90000 C?' },
  { track1: '%STAFF 0042?' },
  { track1: '%A0042^TEST/ANN^?', track2: ';0042=1?' },
  { track2: ';0?' },
  { track1: ';0042?', track2: '%GIFT 25?' },
];

type Split = Omit<Fault, 'type'>;
const offsets = (all: number[]): Split[] => all.map((at) => ({ at }));
const BORDERS = (['cipher', 'masked', 'hash', 'ksn', 'clear'] as const).map((field) => ({ field }));
function splitWords({ size, field, at = 0 }: Split): string {
  if (size) return `${size} bytes each`;
  return field ? `before the field "${field}"` : at < 0 ? `${-at} before the end` : `after byte ${at}`;
}

function replySplits(all: Split[]): Partial<Draft> {
  return { replies: { splits: all.map((split) => ({ type: 'split', on: 'reply', ...split, ms: MS.split })) } };
}
/** A USB host fetches each reply itself, so there is no wire for it to come in pieces on. */
const readsReplyStream = ({ habits }: Setup): boolean => habits.commands.size > 0 && !habits.usesFeatureReports;

// biome-ignore format: a row on each line
export const TABLE: readonly HardCase[] = [
  ...dimension<string>('tracks', { edit: (tracks) => ({ tracks }), detail: tracksWords }, [
    ['no-track-1', TAKE, 'the swipe has no track 1', ['ag', 'agg'], ({ read }) => /^[^g].*g/.test(read)],
    ['no-track-2', TAKE, 'the swipe has no track 2', ['ga'], ({ read }) => read[1] !== 'g' && read.includes('g')],
    ['bad-read', MAY, 'a track is not read', words('fg gf gc cg ggf fgg gfg fgf gff ffg agf'), ({ read }) => /f|aaa/.test(read)],
    ['nothing-read', NOT, 'no track is read', words('ffa aaa cca fff afa faa aaf'), ({ read }) => !read.includes('g')],
    ['odd-tracks', MAY, 'the card has track 3 without track 2', ['gag', 'aag']],
  ]),
  ...dimension<string>('track 3', { edit: (track3) => ({ track3 }), detail: quoted }, [
    ['track-3', TAKE, 'the card has a track 3', [digits(4), '', ...lengths(1, 24)], ({ read }) => read[2] === 'g'],
    ['track-3-fields', TAKE, 'track 3 has separators', ['019000123456789012=7240==0', ...words('1=2 = 1:2 1<2>3')]],
    ['long-track-3', TAKE, 'track 3 is long', lengths(25, 104), longerThan(2, 26)],
  ]),
  ...dimension<string>('card number', { edit: (each) => ({ pan: each }), detail: (each) => each.replaceAll('n', 'x') }, [
    ['short-pan', TAKE, 'the card number has under 16 digits', SHORT_PANS, ({ pan: each }) => each && each.length < 16],
    ['long-pan', TAKE, 'the card number has over 16 digits', LONG_PANS],
    ['amex-diners', TAKE, 'the card is an American Express or a Diners Club', [pan('37', 15), pan('36', 14), pan('34', 15), ...pans('300 38', 14)]],
    ['other-brand', TAKE, 'the card is not a Visa that starts with 40', BRANDS],
    ['mastercard-2', TAKE, 'the card number starts with 2, as newer Mastercards do', pans('2221 2720 23 26')],
    ['last4-zeros', TAKE, 'the last four digits start with 0', LAST_FOURS],
    ['spaced-pan', TAKE, 'the card number has spaces on track 1', ['4000 xxxx xxxx nxxx', '37xx xxxxxx xnxxx']],
    ['unknown-issuer', MAY, 'no card brand has this number', pans('9 0 1 7 8 00 20 59 99')],
  ]),
  ...dimension<Partial<Draft>>('card number', preset, [
    ['wrong-check-digit', MAY, 'the card number fails the Luhn check', [{ wrongCheckDigit: true }]],
  ]),
  ...dimension<string>('name', { edit: (name) => ({ name }), detail: (name) => JSON.stringify(name.replaceAll('l', 'A')) }, [
    ['name-no-slash', TAKE, 'the name has no slash', words('CARDHOLDER NULL 12345 NAN TRUE 00 1E5')],
    ['name-slashes', TAKE, 'the name has an empty part, or a third', words('TEST/ /ANN TEST/ANN/B TEST//ANN')],
    ['name-spaces', TAKE, 'the name has a space in it', ['TEST/ANN B', 'DE LA TEST/A', 'TEST/A  B', 'TEST / ANN']],
    ['long-name', TAKE, 'the name is long', LONG_NAMES, ({ name }) => name?.length === 26],
    ['padded-name', TAKE, 'the name is padded with spaces', ['TEST/ANN ', 'TEST/ANN'.padEnd(26), ' TEST/ANN']],
    ['short-name', TAKE, 'the name is short', words('A/B A/ AB/C')],
    ['blank-name', TAKE, 'the name is blank, as on a prepaid card', [' /', '/ ', '/'.padEnd(26)]],
    ['name-digits', TAKE, 'the name has digits in it', words('TEST/ANN2 0123/4567 89TEST/A TEST/02A03')],
    ['name-marks', TAKE, 'the name has punctuation in it', [...MARKED_NAMES, 'TEST/ANN.DR', ...CODE_NAMES]],
    ['no-name', MAY, 'the name is left out', ['', '  ', 'A']],
  ]),
  ...dimension<string>('expiry', { edit: (expiry) => ({ expiry }), detail: (expiry) => (expiry === '=' ? '' : `YYMM ${expiry}`) }, [
    ['expires-now', TAKE, 'the card expires at the end of this month', [monthsFromNow(0)]],
    ['expiry-month', TAKE, 'the card expires before December', MONTHS, ({ expiry }) => expiry && !expiry.endsWith('12')],
    ['expires-soon', TAKE, 'the card expires within a year', range(1, 12).map(monthsFromNow)],
    ['expiry-year', TAKE, 'the card expires in a later year', ['4912', ...YEARS]],
    ['expired', MAY, 'the card has expired', [monthsFromNow(-1), ...words('0905 0001 1012 2002')], ({ expiry }) => expiry && expiry < monthsFromNow(0)],
    ['far-expiry', MAY, 'the card expires after 2049', words('9912 5001 6901 7001')],
    ['not-a-month', MAY, 'the expiry is not a date', words('4900 4913 0000 9999')],
    ['no-expiry', MAY, 'a separator stands in place of the expiry', ['=']],
  ]),
  ...dimension<string>('service code', { edit: (serviceCode) => ({ serviceCode }), detail: (code) => (code === '=' ? '' : code) }, [
    ['service-code', MAY, 'the service code asks for a chip or a PIN, limits the card, or is unknown', SERVICE_CODES],
    ['no-service-code', MAY, 'a separator stands in place of the service code', ['=']],
  ]),
  ...dimension<string>('discretionary data', { edit: (data1) => ({ data1 }), detail: quoted }, [
    ['no-data-1', TAKE, 'track 1 ends after the service code', ['']],
    ['text-data-1', TAKE, 'track 1 ends in letters, spaces or punctuation', ['AB', '1  2', '12  ', '1E', '1/2', ...MARKS.map((mark) => `1${mark}2`)]],
    ['long-track-1', TAKE, 'track 1 is long', lengths(11, 41), longerThan(0, 60)],
    ['separator-data-1', MAY, 'track 1 has a third separator', ['1^2', '12^']],
  ]),
  ...dimension<string>('discretionary data', { edit: (data2) => ({ data2 }), detail: quoted }, [
    ['no-data-2', TAKE, 'track 2 ends after the service code', ['']],
    ['long-track-2', TAKE, 'track 2 is long', lengths(9, 13), longerThan(1, 36)],
    ['separator-data-2', MAY, 'track 2 has a second separator or a control character', words('1=2 12= 1:2 1<2>')],
  ]),
  ...dimension<Partial<Draft>>('whole card', preset, [
    ['long-frame', TAKE, 'the message is over 255 bytes', [{ data1: digits(18), data2: digits(8), track3: digits(24) }], ({ size, typed }) => size > 255 && !typed],
    ['full-tracks', TAKE, 'every track is full', [{ data1: digits(41), data2: digits(13), track3: digits(104) }]],
    ['number-only', MAY, 'the tracks end before the expiry', [{ expiry: '', serviceCode: '', data1: '', data2: '' }]],
    ['other-card', MAY, 'the card is not a bank card, or the reader takes it for another', OTHER_CARDS.map((card) => ({ card }) as Partial<Draft>), ({ notBank }) => notBank],
  ]),
  ...BYTE_CASES,
  ...dimension<number>('key counter', { edit: (each) => ({ counter: each }), detail: (each) => `hex ${each.toString(16).toUpperCase()}` }, [
    ['counter-2-bits', TAKE, 'the counter has more than one bit set', [5], (facts) => ones(facts) > 1],
    ['counter-letters', TAKE, 'the counter has a letter in hex', [0xc], (facts) => /[a-f]/.test(counter(facts).toString(16))],
    ['counter-over-7-bits', TAKE, 'the counter is over 7 bits', [0x80], (facts) => counter(facts) > 0x7f],
    ['counter-over-8-bits', TAKE, 'the counter is over 8 bits', [0x100], (facts) => counter(facts) > 0xff],
    ['counter-over-16-bits', TAKE, 'the counter is over 16 bits', [0x10000], (facts) => counter(facts) > 0xffff],
    ['counter-over-20-bits', TAKE, 'the counter is over 20 bits', [0x100000], (facts) => counter(facts) > 0xfffff],
    ['counter-10-bits', TAKE, 'the counter has ten bits set, the most that DUKPT allows', [0x7fe], (facts) => ones(facts) === 10],
  ]),
  ...dimension<string>('reader', { edit: (start) => ({ otherReader: fromHex(`${start}0000`) }), detail: (start) => `KSN ${start}…`, when: ({ encrypts, oneReader }) => encrypts && !oneReader, includes: () => [firstOf('other-reader')] }, [
    ['other-reader', TAKE, "the KSN is another reader's, under the same BDK", words('6299490127000000 6299490199990000 1234567890123400'), ({ foreign }) => foreign],
    ['ksn-zeros', TAKE, 'the KSN starts with zeros', words('0099490119000000 0000000000010000 0999490119000000')],
    ['ksn-letters', TAKE, 'the KSN has hex letters before the counter', words('FFFF987654320000 62994901ABCDEF00 FFFFFFFFFFFFFF00')],
    ['ksn-shared-byte', TAKE, "the reader's number has bits in the counter's first byte", words('62994901190000E0 6299490119000020 6299490119000080')],
  ]),
  ...dimension<Split>('reads', { edit: (split) => ({ splits: [{ type: 'split', ...split }] }), detail: splitWords, when: ({ stream }) => stream }, [
    ['split-start', TAKE, 'a read ends at the start of the message', offsets([1, 2, 3, 4, 5, 6, 7, 8, 9, 10])],
    ['split-middle', TAKE, 'a read ends inside the message', [{ at: 20 }, ...BORDERS, ...offsets([32, 48, 64, 100, 128, 200, 255, 256])]],
    ['split-end', TAKE, 'a read ends just before the end of the message', offsets([-1, -2, -3, -4, -8])],
    ['small-reads', TAKE, 'the message comes in several reads', [{ size: 64 }, { size: 32 }]],
  ]),
  ...dimension<Split[]>('reads', { edit: replySplits, detail: (all) => all.map(splitWords).join(', '), when: readsReplyStream, group: 'replies' }, [
    ['split-replies', TAKE, 'every reply comes in pieces', [offsets([1, 3, -1]), offsets([2, 4, -2]), [{ size: 32 }]]],
  ]),
  ...dimension<Partial<Draft>>('motion', { ...preset, when: ({ host }) => host.swipe?.length !== 3 }, [
    ['reverse-swipe', TAKE, 'the card goes through backwards', [{ reverse: true }]],
  ]),
  ...dimension<Partial<Draft>>('history', { ...preset, group: 'history' }, [
    ['back-to-back', TAKE, 'two swipes come back to back', ({ stream, gapMs }) => (stream && !gapMs ? [{ next: 'go on' }] : [])],
    ['same-card', MAY, 'the same card comes twice in a row', [{ twin: 'card' }], ({ repeated }) => repeated],
    ['same-last4', TAKE, 'two cards in a row end in the same four digits', [{ twin: 'last4', pan: pan('49') }]],
    ['long-lull', TAKE, `nobody swipes for ${MS.lull / 1000} s`, ({ runs }) => (runs ? [] : [{ mishaps: [{ type: 'lull', ms: MS.lull, next: 'answer' }] }])],
    ['long-shift', TAKE, 'many swipes come without a restart of the POS', []],
  ]),
  ...DAMAGE,
  ...TROUBLE,
];

function tracksWords(tracks: string): string {
  const states: Record<string, string> = { g: 'good', f: 'failed', c: 'with a wrong LRC', a: 'absent' };
  return [...tracks].map((state, index) => `track ${index + 1} ${states[state]}`).join(', ');
}

export function caseNamed(name: string): HardCase {
  return TABLE.find((row) => row.name === name) as HardCase;
}

export const [LONG_LULL, SPLIT_REPLIES] = [caseNamed('long-lull'), caseNamed('split-replies')];

/** A case with its simplest value. Its values must be a plain list. */
export function firstOf(name: string): Trait {
  const row = caseNamed(name);
  return { row, value: (row.values as unknown[])[0] };
}

/** The traits that can be seen in a swipe, and so can also come by chance. */
export const BY_CHANCE: Trait[] = TABLE.flatMap((row) =>
  row.has && typeof row.values !== 'function'
    ? row.values.slice(0, row.bySeed ? undefined : 1).map((value) => ({ row, value }))
    : [],
);

/** The hard cases that a swipe has, whether or not anybody asked for them. */
export function traitsIn(facts: Facts, among = BY_CHANCE): Trait[] {
  return among.filter(({ row, value }) => row.has?.(facts, value));
}
