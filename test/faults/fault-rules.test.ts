import { describe, expect, it } from 'vitest';
import { FAULT_OPTIONS } from '../../emulator/faults/fault-options.ts';
import { attach, newReader, refusal, sum, VISA_TEXT, xor } from '../support.ts';

function swiped(faults, options = {}) {
  const reader = newReader(options);
  const host = attach(reader);
  for (const fault of faults) reader.addFault(fault);
  return { reader, host, ...reader.swipe() };
}

describe('a fault', () => {
  it.each([
    [{ type: 'delay', at: 1 }, 'The delay fault has no "at" | It takes ms.'],
    [{ type: 'flip', ms: 1 }, 'The flip fault has no "ms" | It takes at, field, bit, keepChecks.'],
    [{ type: 'nak', ms: 1 }, 'The nak fault has no "ms" | It takes only on, command, after, count and probability.'],
    [{ type: 'silence', on: 'swipe' }, 'This silence fault cannot apply to a swipe | Leave out "on" and "command".'],
    [{ type: 'flip', on: 'swipe', command: '52' }, 'This flip fault cannot apply to a swipe'],
    ...['lost-key', 'no-caps-compensation', 'wrong-key', 'wrong-checksum', 'wrong-track-length'].map((type) => [
      { type, on: 'reply' },
      `This ${type} fault cannot apply to a reply`,
    ]),
  ])('that could never fire is refused: %j', (fault, words) => {
    expect(refusal(() => newReader().addFault(fault))).toContain(`BAD_FAULT: ${words}`);
  });

  it('has help for each parameter', () => {
    expect(Object.keys(FAULT_OPTIONS).filter((name) => !FAULT_OPTIONS[name].help)).toEqual(['type']);
  });

  it.each([
    [undefined, false, true],
    ['swipe', false, true],
    ['reply', true, false],
    ['any', true, true],
  ])('on %s strikes replies: %s, and swipes: %s', (on, replies, swipes) => {
    const { host } = swiped([{ type: 'drop', whole: true, on }]);
    expect([host.take().length === 0, host.ask('49') === '']).toEqual([swipes, replies]);
  });

  it.each([
    [{ type: 'drop', at: 0 }, VISA_TEXT.slice(1)],
    [{ type: 'drop', at: -81, length: 2 }, VISA_TEXT.slice(2)],
    [{ type: 'drop', at: -82 }, VISA_TEXT],
    [{ type: 'noise', at: 81, bytes: '41' }, VISA_TEXT],
    [{ type: 'noise', bytes: '41' }, `A${VISA_TEXT}`],
    [{ type: 'truncate' }, VISA_TEXT.slice(0, 40)],
    [{ type: 'duplicate', at: 1, length: 2 }, `%B4${VISA_TEXT.slice(1)}`],
    [{ type: 'flip', at: 1, bit: 5 }, `%b${VISA_TEXT.slice(2)}`],
    [{ type: 'lost-key' }, VISA_TEXT],
    [{ type: 'wrong-track-length' }, VISA_TEXT],
  ])('%j gives what it says', (fault, text) => expect(swiped([fault]).bytes.toString('latin1')).toBe(text));

  it.each([
    ['rs232', ({ bytes }) => bytes],
    ['usb-keyboard', ({ text }) => Buffer.from(`02${text.slice(2, 14)}`, 'hex')],
  ])("on %s lengthens a track in the frame's header alone", (name, headerOf) => {
    const options = { level: 3, interface: name };
    const [sound, struck] = [[], [{ type: 'wrong-track-length', at: 1, length: 3 }]].map((faults) =>
      headerOf(swiped(faults, options)),
    );
    expect([...struck.subarray(0, 7)].map((byte, at) => byte - sound[at])).toEqual([0, 0, 0, 0, 0, 0, 3]);
  });

  it('makes the checks of that frame right again', () => {
    const { bytes } = swiped([{ type: 'wrong-track-length' }], { level: 3 });
    expect([...bytes.subarray(-3, -1)]).toEqual([xor(bytes.subarray(3, -3)), sum(bytes.subarray(3, -3))]);
  });

  it.each([
    [[{ type: 'split', size: 27 }], [27, 27, 27]],
    [[{ type: 'split', size: 81 }], [81]],
    [
      [
        { type: 'split', at: 50 },
        { type: 'split', at: 10 },
      ],
      [10, 40, 31],
    ],
  ])('%j cuts the reads', (faults, sizes) =>
    expect(swiped(faults).host.reads.map(({ length }) => length)).toEqual(sizes),
  );

  it('keeps its count where it has nothing to strike', () => {
    const { reader } = swiped([{ type: 'split', size: 81, count: 1 }]);
    expect(reader.faults()).toEqual([{ type: 'split', size: 81, count: 1 }]);
  });
});
