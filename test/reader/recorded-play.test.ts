import { expect, it } from 'vitest';
import { partsOf } from '../../emulator/reader/parts.ts';
import { newReader, VISA_TEXT } from '../support.ts';

it.each([
  ['is sent', 1, () => {}],
  ['makes the reader hang', 1, (reader) => reader.addFault({ type: 'hang' })],
  ['meets an unplugged reader', 0, (reader) => reader.unplug()],
])('a played message that %s is recorded %d times', (_, times, prepare) => {
  const reader = newReader();
  const played = [];
  partsOf(reader).trace.on(({ type, bytes }) => type === 'play' && played.push(bytes.toString()));
  prepare(reader);
  reader.play(VISA_TEXT);
  expect(played).toEqual(Array(times).fill(VISA_TEXT));
});
