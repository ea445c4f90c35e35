import { describe, expect, it } from 'vitest';
import { partsOf } from '../../emulator/reader/parts.ts';
import { bytes, dataReply, eventsOf, hex, MANUAL, MANUAL_CARD, newReader, spaced } from '../support.ts';

const status = (reader) => spaced(reader.send('52 83'));

describe('moving the key counter', () => {
  it('keeps what the reader remembers of the last swipe, and its buffer armed', () => {
    const reader = newReader({ level: 3, set: { reading: 'buffered' } });
    reader.send('50 01 30');
    reader.swipe('visa', { speed: 100 });
    reader.send('50 01 30');
    partsOf(reader).firmware.controller.setKeys(undefined, 0x50);
    expect(status(reader)).toBe(dataReply('83 02 00 03'));
    expect(reader.swipe('visa')).toMatchObject({ reason: 'buffered', ksn: '62994901190000000050' });
  });

  it("takes other keys, and gives the manual's frame under the manual's", () => {
    const reader = newReader({ level: 3, ksn: 'FFFF9876543210E00008' });
    const { keys } = partsOf(newReader({ level: 3 })).firmware.controller.memory();
    partsOf(reader).firmware.controller.setKeys(keys, 1);
    expect(hex(reader.swipe(MANUAL_CARD).bytes)).toBe(MANUAL.swipes[0].frame);
  });

  it('leads to level 0 past the last key', () => {
    const reader = newReader({ level: 3, keyLifetime: 5 });
    partsOf(reader).firmware.controller.setKeys(undefined, 6);
    expect(reader.status().level).toBe(0);
  });
});

describe('skipping to the timeout', () => {
  it('does what the time would have done, once', () => {
    const reader = newReader({ level: 4 });
    const { controller } = partsOf(reader).firmware;
    reader.authenticate({ seconds: 200 });
    reader.advanceClock(50_000);
    const events = eventsOf(reader);
    expect(controller.skipToTimeout()).toBe(150_000);
    expect([events.map(({ type }) => type), status(reader)]).toEqual([['state'], dataReply('83 02 00 07')]);
    reader.authenticate({ seconds: 200 });
    reader.advanceClock(199_000);
    expect(reader.status().authentication).toBe('authenticated');
  });

  it('does nothing where no time limit runs', () => {
    const reader = newReader({ level: 4 });
    reader.authenticate();
    expect([partsOf(reader).firmware.controller.skipToTimeout(), status(reader)]).toEqual([
      0,
      dataReply('83 02 02 01'),
    ]);
  });
});

describe('a steered challenge', () => {
  it('has the wanted byte, and can still be answered', () => {
    const reader = newReader({ level: 3 });
    const events = eventsOf(reader);
    partsOf(reader).firmware.wantedChallenge = (reply) => reply[15] === 3;
    reader.authenticate();
    expect([events.find(({ type }) => type === 'command').reply[15], reader.status().level]).toEqual([3, 4]);
  });

  it('is sent even where no draw is accepted', () => {
    const reader = newReader({ level: 3 });
    partsOf(reader).firmware.wantedChallenge = () => false;
    expect(reader.send('52 80 02 00 78').subarray(0, 12)).toEqual(bytes('06 02 62994901190000000001'));
  });
});
