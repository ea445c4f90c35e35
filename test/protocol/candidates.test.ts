import { describe, expect, it } from 'vitest';
import { PROOF } from '../../protocol/decode/decoded.ts';
import { bestOf, isWellFormed, placeAmong, scanView, wellFormedTracks } from '../../protocol/decode/find/candidates.ts';
import { findFramesReadAsText } from '../../protocol/decode/find/remains.ts';
import { KeyRing } from '../../protocol/decode/read/key-ring.ts';
import { pureHex } from '../../protocol/decode/unwrap/byte-encodings.ts';
import { escapes } from '../../protocol/decode/unwrap/text-encodings.ts';
import { rootView } from '../../protocol/decode/unwrap/view.ts';
import { hex, VISA } from '../support.ts';
import { FRAME, swipe } from './samples.ts';

const [ONE, TWO] = VISA;
const windowOf = (capture, from = 0) => ({
  capture,
  from,
  scanning: { keys: new KeyRing({}), explain: true, mend: true },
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
    expect(isWellFormed({ found })).toBe(wanted),
  );

  it('is in no reply', () => expect(wellFormedTracks({ item: { kind: 'reply' } })).toBe(0));
});

describe('the score of what a view holds', () => {
  /** What a clear swipe scores beyond its length. */
  function bonusOf(text, view = rootView(text)) {
    const [{ score, span }] = scan(view);
    return score - text.slice(...span).replace(/[\r\n\x03]+$/, '').length;
  }

  it.each([
    ['%A?', 0],
    ['%A?\r\n', 0],
    ['%A?\r;1?\x03', 0],
    [TWO, 4],
    [ONE + TWO, 8.25],
    ["%B411111111111^O'A-B C./D E.F-'^1?", 4.25],
    ['%B411111111111^/^1?', 4.25],
    ['%B411111111111^A+B/C^1?', 4],
    ['%B411111111111^A/B+C^1?', 4],
    ['%AB411111111111^A/B^1?', 4],
    [TWO.slice(1), 2],
    ['%25A?', -0.5],
    ['%A&#X3F;?', -0.5],
    ['%A&#94;?', -0.5],
    ['%A&#;?', 0],
    ['%A<CR>?', -0.5],
    ['%A[0D]?', -0.5],
    ['%A(LF)?', 0],
    ['%A\\B?', 0],
    ['"%A\\B?"', -0.5],
    ['\\"%A\\B?\\"', -0.5],
    ['"%AB?"', 0],
    ['"x"\n%A\\B?', 0],
    [`"${'x'.repeat(399)}%A\\B?`, -0.5],
    [`"${'x'.repeat(400)}%A\\B?`, 0],
  ])('favours the tracks of a card over the remains of a wrapping: %j gets %d', (text, bonus) =>
    expect(bonusOf(text)).toBe(bonus),
  );

  it.each([
    ['"a: %A\\/B?"', 1, 0],
    ['a: %A\\/B?', 1, -0.5],
    ['"\\"a: %A\\\\/B?\\""', 1, -0.5],
    ['"\\"a: %A\\\\/B?\\""', 2, 0],
  ])('favours as many unescapings as there are quotes: %j, %d times', (text, times, bonus) => {
    const view = Array(times)
      .fill()
      .reduce((outer) => escapes(outer)[0], rootView(text));
    expect(bonusOf(text, view)).toBe(bonus);
  });

  it('is the length of a frame or a reply, and 16 more for a format that holds bare tracks', () => {
    const outputs = [FRAME, Buffer.of(6), swipe({ set: { outputMode: 'opos' } }), swipe({ interface: 'usb-hid' })];
    const beyond = (output) => scan(rootView(`     ${output.toString('latin1')}`))[0].score - output.length;
    expect(outputs.map(beyond)).toEqual([0, 0, 16, 16]);
  });

  it('is less for a frame that is still cut after its lines were joined', () => {
    const text = FRAME.toString('latin1');
    const share = (frame, joined) => scan({ ...rootView(frame), joined })[0].score / frame.length;
    const frames = [text.slice(0, 200), `${text.slice(0, -1)}x`, `${text.slice(0, -3)}xx\x03`];
    expect(frames.map((frame) => share(frame, true).toFixed(1))).toEqual(['0.7', '0.7', '1.0']);
    expect(share(frames[0], false)).toBe(1);
  });

  it('is doubled for hex that lacks only its last digit', () => {
    const digits = hex(FRAME);
    const [odd, even, short] = [1, 2, 3].map((lost) => scan(pureHex(rootView(` ${digits.slice(0, -lost)}`)))[0]);
    expect([odd.span, odd.score]).toEqual([[1, digits.length], 2 * (digits.length - 2)]);
    expect([odd, even, short].map(({ found }) => /odd number of digits/.test(found.item.problem.message))).toEqual([
      true,
      false,
      false,
    ]);
    expect([odd.found.item.problem.code, even.score]).toEqual(['cut-frame', digits.length - 2]);
  });
});

describe('a view', () => {
  it('gives what has enough proof, from one character before the window starts', () => {
    const view = rootView(`;1?\n%A?${' '.repeat(20)}${ONE}`);
    const starts = (least, from) => scan(view, least, from).map(({ span }) => span[0]);
    expect([starts(0, 0), starts(1, 0), starts(0, 28), starts(0, 29)]).toEqual([[0, 27], [27], [27], []]);
  });

  it('does not take a wide character for the byte that it ends in', () =>
    expect(scan(rootView('\u0125A?'))).toEqual([]));

  it('names the damage that was undone to get it, ahead of any other', () => {
    const [{ found }] = scan({ ...rootView(TWO.slice(1)), problem: { code: 'caps-lock', message: 'First.' } });
    expect(found.item.problem).toEqual({ code: 'caps-lock', message: expect.stringMatching(/^First\. The track/) });
  });
});

describe('candidates that overlap', () => {
  const candidate = (name, start, end, proof = 1, score = 0) => ({ name, span: [start, end], found: { proof }, score });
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
    const [{ found, span, score }] = find(`log: ${frame} more`, 5);
    const end = 5 + frame.length;
    expect([found.start, found.end, span, score]).toEqual([5, end, [5, end], 4 * frame.length]);
    expect(found.item).toMatchObject({
      format: 'original',
      fields: [{ name: 'frame', role: 'other', start: 5, end, meaning: expect.stringMatching(/above 7F/) }],
      problem: { code: 'read-as-text', message: expect.stringMatching(/Read and log the port's bytes/) },
    });
  });

  it('is not found again in the next window', () => expect(find(`log: ${frame}`, 6)).toEqual([]));
});
