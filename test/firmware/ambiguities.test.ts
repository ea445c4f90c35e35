// Where the manual gives two answers, these tests hold the emulator to the one on the fidelity page.
import { expect, it } from 'vitest';
import { dataReply, newReader, spaced } from '../support.ts';

const ask = (reader, ...bodies) => bodies.map((body) => spaced(reader.send(body)));

it('takes JPOS mode as a setting, and keeps it through a reset', () => {
  expect(ask(newReader(), '53 4D 01 32', '49', '52 4D')).toEqual(['06', '06', dataReply('4D 01 32')]);
});

it('answers 16 to an unknown ID in a 53, and changes nothing', () => {
  expect(ask(newReader(), '53 49 01 06 01 01 30', '52 49')).toEqual(['16', dataReply('49 01 04')]);
});

it('runs a frame of over 537 bytes on into a second report', () => {
  const pan = '4111111111111111';
  const full = (start, length) => `${start.padEnd(length - 1, '0')}?`;
  const card = {
    track1: full(`%B${pan}^A/B^4912`, 78),
    track2: full(`;${pan}=4912`, 39),
    track3: full(`;01${pan}=`, 106),
  };
  const options = { firmware: '5.28', level: 3, format: 'enhanced', set: { forceEncryption: 16 } };
  const frame = newReader(options).swipe(card).bytes;
  expect(frame.length).toBeGreaterThan(537);
  expect(newReader({ ...options, interface: 'usb-hid' }).swipe(card).bytes).toEqual(Buffer.concat([frame], 2 * 537));
});
