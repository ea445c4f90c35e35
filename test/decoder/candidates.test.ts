import { describe, expect, it } from 'vitest';
import { bestOf, isConvincing, placeAmong, wellFormedTracks } from '../../emulator/decoder/find/candidates.ts';
import { findFramesReadAsText } from '../../emulator/decoder/find/remains.ts';
import { scanView } from '../../emulator/decoder/find/scan.ts';
import { pureHex } from '../../emulator/decoder/unwrap/byte-encodings.ts';
import { escapes } from '../../emulator/decoder/unwrap/text-encodings.ts';
import { rootView } from '../../emulator/decoder/unwrap/view.ts';
import { PROOF } from '../../protocol/parse/decoded.ts';
import { KeyRing } from '../../protocol/parse/key-ring.ts';
import { hex, VISA } from '../support.ts';
import { FRAME, swipe } from './samples.ts';

const [ONE, TWO] = VISA;
const windowOf = (capture, from = 0) => ({
  capture,
  from,
  scanning: { keys: new KeyRing({}), explain: true },
});
const scan = (view, least = PROOF.doubtful, from = 0) =>
  scanView(view, windowOf(view, from), 'everything', least).found;
const swipeWith = (clear, problem = null) => ({ item: { kind: 'swipe', clear, problem } });

describe('a track that is laid out like a card', () => {
  it.each([
    ONE,
    '%B3782 822463 10005^^^?',
    '%B411111111111^A^1?',
    ';123456?',
    ';123456=12=345=?',
    '%CA^DOE^',
    '%CATOWN^D^1 ROAD?',
  ])('is %j', (track) => expect(wellFormedTracks(swipeWith([track, null, track]))).toBe(2));

  it.each([
    `x${ONE}`,
    `${ONE}x`,
    '%B41111111111^A^1?',
    '%B411111111111^A^X?',
    '%B411111111111^A^1;2?',
    ';12345?',
    ';123456==1?',
    'x;123456?',
    ';123456?x',
    'x%CA^DOE^',
    '%C1^DOE^',
    '%CA^^',
  ])('is not %j', (track) => expect(wellFormedTracks(swipeWith([track]))).toBe(0));

  it.each([
    [swipeWith(VISA), true],
    [swipeWith([ONE, null, ';1?']), true],
    [swipeWith([ONE, ';1?', null]), false],
    [swipeWith(['%A?', TWO, null]), true],
    [swipeWith([null, TWO, null]), true],
    [swipeWith([null, ';1?', null]), false],
    [swipeWith(VISA, { code: 'caps-lock' }), false],
    [{ item: { kind: 'reply' } }, false],
  ])("makes a swipe well formed, unless a bank card's other track is not (%#)", (found, wanted) =>
    expect(isConvincing(found)).toBe(wanted),
  );

  it('is in no reply', () => expect(wellFormedTracks({ item: { kind: 'reply' } })).toBe(0));
});

describe('of two readings of one place, the better', () => {
  /** What a clear swipe scores beyond its length. */
  function bonusOf(text, view = rootView(text)) {
    const [{ score, span }] = scan(view);
    return score - text.slice(...span).replace(/[\r\n\x03]+$/, '').length;
  }
  const unescaped = (text, times) => (times === 0 ? rootView(text) : escapes(unescaped(text, times - 1))[0]);

  it.each([
    ['has more tracks like a card', ONE + TWO, TWO],
    ['has a track like a card', TWO, '%A?'],
    ['has a name that is like one', ONE, ONE.replace('TEST', 'TE+T')],
    ['passes its checks', TWO, TWO.replace('41', '42')],
    ['has nothing to put back', TWO, TWO.slice(1)],
    ...['%25A?', '%A&#X3F;?', '%A&#94;?', '%A<CR>?', '%A[0D]?'].map((text) => [
      `has no wrapping left as ${text} has`,
      '%A?',
      text,
    ]),
    ['has no backslash left within quotes', '%A\\B?', '"%A\\B?"'],
  ])('%s', (_, better, worse) => expect(bonusOf(better)).toBeGreaterThan(bonusOf(worse)));

  it('gains nothing by a terminator', () => expect(bonusOf('%A?\r\n')).toBe(bonusOf('%A?')));

  it('has its escapes undone as often as it is quoted', () => {
    const text = JSON.stringify(JSON.stringify('a: %A\\B?').replace('B', '\\/'));
    const [once, twice] = [1, 2].map((times) => bonusOf(text, unescaped(text, times)));
    expect(twice).toBeGreaterThan(once);
  });

  it('is a report or an envelope, and not the bare tracks in it', () => {
    for (const output of [swipe({ set: { outputMode: 'opos' } }), swipe({ interface: 'usb-hid' })])
      expect(scan(rootView(`     ${output.toString('latin1')}`))[0].score).toBeGreaterThan(output.length);
  });

  it('is a cut frame as it stands, and not with the next line joined to it', () => {
    const scoreOf = (joined) => scan({ ...rootView(FRAME.toString('latin1', 0, 200)), joined })[0].score;
    expect(scoreOf(undefined)).toBeGreaterThan(scoreOf('lines'));
  });

  it('is hex that lacks only its last digit, which is named', () => {
    const digits = hex(FRAME);
    const [odd, even, short] = [1, 2, 3].map((lost) => scan(pureHex(rootView(` ${digits.slice(0, -lost)}`)))[0]);
    expect([odd, even, short].map((found) => /odd number/.test(found.item.problem.message))).toEqual([
      true,
      false,
      false,
    ]);
    expect([odd.span, odd.score > digits.length]).toEqual([[1, digits.length], true]);
  });
});

describe('a view', () => {
  it('gives what has enough proof, from one character before the window starts', () => {
    const view = rootView(`;1?\n%A?${' '.repeat(20)}${ONE}`);
    const starts = (least, from) => scan(view, least, from).map(({ span }) => span[0]);
    expect([starts(0, 0), starts(1, 0), starts(0, 28), starts(0, 29)]).toEqual([[0, 4, 27], [27], [27], []]);
  });

  it('does not take a wide character for the byte that it ends in', () =>
    expect(scan(rootView('\u0125A?'))).toEqual([]));

  it('names the damage that was undone to get it, ahead of any other', () => {
    const [found] = scan({ ...rootView(TWO.slice(1)), problem: { code: 'caps-lock', message: 'First.' } });
    expect(found.item.problem).toEqual({ code: 'caps-lock', message: expect.stringMatching(/^First\. The track/) });
  });
});

describe('candidates that overlap', () => {
  const candidate = (name, start, end, proof = 1, score = 0) => ({ name, span: [start, end], proof, score });
  const best = (...all) =>
    bestOf(all.map((each) => candidate(...each)))
      .map(({ name }) => name)
      .join('');

  it('are chosen by proof, then by score, then by order', () => {
    expect(best(['a', 0, 5, 1, 9], ['b', 4, 9, 2, 0])).toBe('b');
    expect(best(['a', 0, 5, 2, 0], ['b', 4, 9, 1, 9])).toBe('a');
    expect(best(['a', 0, 5, 1, 1], ['b', 4, 9, 1, 2], ['c', 0, 4, 1, 0])).toBe('cb');
    expect(best(['a', 0, 5], ['b', 4, 9])).toBe('a');
    expect(best(['a', 5, 9], ['b', 0, 5])).toBe('ba');
  });

  it('have no place among each other', () => {
    const taken = [candidate('a', 2, 4), candidate('b', 6, 8)];
    const spans = ['0-2', '0-3', '3-5', '4-6', '4-7', '8-9'].map((span) => span.split('-').map(Number));
    expect(spans.map((span) => placeAmong(taken, span))).toEqual([0, -1, -1, 1, -1, 2]);
  });
});

describe('a frame that was read as text', () => {
  const frame = `\x02abcdef;4111****1111=****?${'ab\ufffd'.repeat(12)}xy\x03`;
  const find = (text, from) => findFramesReadAsText([rootView(text)], windowOf(rootView(text), from));

  it('is one field, which outweighs the masked tracks in it', () => {
    const [found] = find(`log: ${frame} more`, 5);
    const end = 5 + frame.length;
    expect([found.start, found.end, found.span, found.score]).toEqual([5, end, [5, end], 4 * frame.length]);
    expect(found.item).toMatchObject({
      format: 'unknown',
      fields: [{ name: 'frame', role: 'other', start: 5, end, meaning: expect.stringMatching(/above 7F/) }],
      problem: { code: 'read-as-text', message: expect.stringMatching(/Read and log the port's bytes/) },
    });
  });

  it('is not found again in the next window', () => expect(find(`log: ${frame}`, 6)).toEqual([]));
});
