import { describe, expect, it } from 'vitest';
import { FAULT_OPTIONS } from '../../emulator/faults/fault-options.ts';
import { decode } from '../../emulator/index.ts';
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

describe('a fault with a field and an offset', () => {
  const changedPlaces = (fault) => {
    const [sound, struck] = [[], [{ type: 'flip', ...fault }]].map((faults) => swiped(faults, { level: 3 }).bytes);
    return [...sound.keys()].filter((at) => sound[at] !== struck[at]).map((at) => at - sound.length);
  };

  // A frame ends in two hashes of 20 bytes, a KSN of 10, two checks and ETX.
  it.each([
    ['hash', 0, [-53]],
    ['hash', 39, [-14]],
    ['hash', 40, []],
    ['ksn', -10, [-13]],
    ['ksn', -11, []],
    ['stx', 1, []],
  ])('stays inside the field %s at %i', (field, at, places) => expect(changedPlaces({ field, at })).toEqual(places));
});

describe('a fault with keepChecks', () => {
  const struck = (fault, seed) => swiped([{ ...fault, keepChecks: true }], { level: 3, seed }).bytes;

  it.each(['flip', 'drop', 'duplicate'])('of the type %s chooses a byte of the cipher text', (type) => {
    const sound = swiped([], { level: 3 }).bytes;
    // The masked tracks come before the cipher text. Two hashes, the KSN, the checks and ETX come after it.
    const ends = (frame) => [frame.subarray(3, 8 + sound[5] + sound[6]), frame.subarray(-53, -3)];
    for (let seed = 1; seed <= 8; seed++) {
      const frame = struck({ type }, seed);
      expect(frame).not.toEqual(sound);
      expect(ends(frame)).toEqual(ends(sound));
    }
  });

  it.each(['tdes', 'aes'])('on a short track under %s is not put down to the key', (cipher) => {
    for (let at = 0; at < 32; at++) {
      const reader = newReader({ level: 3, cipher });
      reader.addFault({ type: 'flip', field: 'cipher', at, keepChecks: true });
      expect(decode(reader.swipe({ track2: ';4111111111111111=4912101?' }).bytes)[0].problem.code).toBe(
        'bad-cipher-text',
      );
    }
  });

  it('of the type noise still goes at the start', () =>
    expect([...struck({ type: 'noise', bytes: '41' }, 1).subarray(0, 2)]).toEqual([0x41, 0x02]));
});

describe('a power cycle', () => {
  it.each([
    { type: 'drop', count: 1 },
    { type: 'hang', count: 1, after: 1 },
    { type: 'hang', count: 1, command: '52' },
  ])('does not use up %j', (fault) => {
    const reader = newReader();
    reader.addFault(fault);
    reader.powerCycle();
    expect(reader.faults()).toEqual([fault]);
  });

  it('that is itself a fault does not cure a hang that has yet to show', () => {
    const { reader } = swiped([{ type: 'power-loss', count: 1 }], { pacing: 'real' });
    reader.addFault({ type: 'hang' });
    reader.advanceClock(1000);
    expect(reader.swipe().reason).toBe('hung');
  });

  it('leaves a fault for the next command, if it cuts off the reply to this one', () => {
    const { reader, host } = swiped([{ type: 'power-loss', count: 1 }], { pacing: 'real' });
    reader.addFault({ type: 'nak', count: 1 });
    host.ask('52 7E');
    reader.advanceClock(1000);
    host.take();
    host.ask('52 7E');
    reader.advanceClock(1000);
    expect([...host.take()]).toEqual([0x15]);
  });
});

it('says that a fault which never fired was left to chance', () => {
  const { reader } = swiped([{ type: 'drop', probability: 0.001 }]);
  expect(reader.warnings()).toEqual([{ code: 'fault-not-fired', message: expect.stringContaining('0.001') }]);
});

it('does not blame a fault for a swipe that the settings leave empty', () => {
  const reader = newReader({ set: { trackSelection: 't3' } });
  const { message } = reader.swipe('visa');
  reader.addFault({ type: 'delay' });
  expect(reader.swipe('visa')).toMatchObject({ sent: false, message });
});
