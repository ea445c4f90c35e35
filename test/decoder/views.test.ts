import { describe, expect, it } from 'vitest';
import * as unwrap from '../../emulator/decoder/unwrap/text-encodings.ts';
import { offsetOf, replaced, rootView, runsOf, sliced, without } from '../../emulator/decoder/unwrap/view.ts';
import { isPrintedSwipe, parsePrintedSwipe } from '../../protocol/card/printed-swipe.ts';
import { refusal } from '../support.ts';

const unwrappers = { ...unwrap };
const texts = (name, text) => unwrappers[name](rootView(text)).map((view) => view.text);
const CONTROLS =
  'NUL SOH STX ETX EOT ENQ ACK BEL BS HT LF VT FF CR SO SI DLE DC1 DC2 DC3 DC4 NAK SYN ETB CAN EM SUB ESC FS GS RS US';

describe('taking a wrapping off', () => {
  it.each([
    [
      'escapes',
      String.raw`\x41\u0042\u{43}\104\7\61 \a\b\t\n\v\f\r\e\"\'\/\\\?\*\q`,
      ['ABCD\x071 \x07\b\t\n\v\f\r\x1b"\'/\\?*\\q'],
    ],
    ['escapes', String.raw`\xfF`, ['\xff']],
    ['escapes', String.raw`\u{2a}`, ['*']],
    ['escapes', String.raw`\002`, ['\x02']],
    ['escapes', String.raw`\0Dx\1B\x41`, ['\0Dx\x01BA', '\rx\x1bA']],
    ['escapes', String.raw`C:\q\x4`, []],
    ['percentEncoding', '%25B+1%3f', ['%B 1?']],
    ['percentEncoding', '%20+%3F', [' +?']],
    ['percentEncoding', '%5e+%C3', ['^+\xc3']],
    ['percentEncoding', '%B4111', []],
    [
      'markup',
      '&amp;&lt;&gt;&quot;&apos;&nbsp;&#94;&#x3f;&#X3D;\xa0<br><wbr/><br />&other;',
      ['&<>"\' ^?= \n\n\n&other;'],
    ],
    ['markup', '&#2;', ['\x02']],
    ['markup', '<STX>[0x41]{7e}\u2403<XYZ>', ['\x02A~\x03<XYZ>']],
    [
      'markup',
      CONTROLS.replace(' FF', '').replace(/ ?(\w+)/g, '<$1>'),
      [String.fromCharCode(...Array(32).keys()).replace('\f', '')],
    ],
    ['markup', 'a & b <c>', []],
    [
      'joinedLines',
      '"ab" + "cd"  & _\n "ef"\n  . b"gh",\n"ij"\\\n\'kl\'',
      ['"abcdefghijkl\'', expect.any(String), expect.any(String)],
    ],
    ['joinedLines', '"ab"+"cd"', ['"abcd"']],
    ['joinedLines', 'a\r\nb\u200bc\u00add?', ['abcd?']],
    ['joinedLines', 'a  \n> b?', ['a  > b?', 'ab?']],
    ['joinedLines', 'a\\\nb', ['a\\b', 'ab']],
    ['joinedLines', 'a\n b%', ['a b%', 'ab%']],
    ['joinedLines', 'ab\ncd', []],
    ['joinedLines', 'ab?\n', []],
    ['quotedReads', 'got b\'ab\\x41\' (3)\ngot "c\\"d"', ['abAc"d']],
    ['quotedReads', 'got "ab"', []],
    ['lostPlusSigns', 'KioqKioqA1/ b c', ['KioqKioqA1/+b+c']],
    ['lostPlusSigns', 'KioqKioq== b', []],
    ['wideText', 'a\0'.repeat(16), ['a'.repeat(16)]],
    ['wideText', 'a\0'.repeat(2), []],
    ['withoutReportIds', '\0abcdefgh\0ijklmnop', ['abcdefghijklmnop']],
    ['withoutReportIds', '\0abcdefgh!ijklmnop', []],
    ['withoutReportIds', '\0abcdefgh\0ijklmno', []],
    ['withoutReportIds', '\0abcdefgh', []],
  ])('%s reads %j', (name, text, wanted) => expect(texts(name, text)).toEqual(wanted));

  it('remembers where each character came from, through two wrappings', () => {
    const [once] = unwrap.percentEncoding(rootView('a%5Cx41b'));
    const [twice] = unwrap.escapes(once);
    expect([twice.text, twice.unescapes, twice.literal, twice.joined]).toEqual(['aAb', 1, once, undefined]);
    expect([0, 1, 2].map((at) => twice.span(at, at + 1).join('-'))).toEqual(['0-1', '1-7', '7-8']);
    expect([0, 1, 2, 7, 8].map((position) => offsetOf(twice, position))).toEqual([0, 1, 2, 2, 3]);
  });

  it('places reads, reports, runs and slices in the capture', () => {
    const [reads] = unwrap.quotedReads(rootView('1 "ab"\n2 "cd"'));
    expect([reads.span(1, 3), reads.joined]).toEqual([[4, 11], 'literals']);
    expect(unwrap.withoutReportIds(rootView('\0abcdefgh\0ijklmnop'))[0].span(7, 9)).toEqual([8, 11]);
    expect(runsOf(rootView('a12b345'), /\d+/g).map((run) => run.span(0, run.text.length).join('-'))).toEqual([
      '1-3',
      '4-7',
    ]);
    expect(sliced(rootView('abcdef'), 2, 99).span(1, 4)).toEqual([3, 6]);
    expect(replaced(rootView('--a--b'), /-/g, '').span(0, 2)).toEqual([2, 6]);
  });

  it('keeps apart what stood on either side of a part that is taken out', () => {
    const view = without(rootView('abXX \0XXcd'), [
      [2, 4],
      [6, 8],
    ]);
    expect(view.text).toMatch(/^ab\n~+\ncd$/);
    expect(view.span(view.text.length - 2, view.text.length)).toEqual([8, 10]);
  });
});

describe('a printed swipe', () => {
  const parse = (text) => parsePrintedSwipe(text, (line) => `line ${line}`);

  it.each([
    '%A?;1?',
    ' "%A?;1?" \n',
    '“%A?\r\n;1?”',
    '  # note\n%A?<CR><lf>;1?<Enter>',
    '\x02%A?\\r\\n;1?\\x0D\\0a\x03',
  ])('is read from %j', (text) =>
    expect([isPrintedSwipe(text), parse(text)]).toEqual([true, { track1: '%A?', track2: ';1?' }]),
  );

  it.each(['%YAML 1.2', 'pan: ;1?', '#1?', 'x"%A?"', '"%A?" x'])('is not %j', (text) =>
    expect(isPrintedSwipe(text)).toBe(false),
  );

  it.each([
    ['%A?\nx', /^BAD_CARD: line 2: This is not a track of the card \| Remove "x", or give up to three tracks/],
    ['%A?;1?;2?;3?', /^BAD_CARD: line 1: This is not a track/],
    ['%A?*1?', /masked/],
  ])('is refused for %j', (text, cause) => expect(refusal(() => parse(text))).toMatch(cause));
});
