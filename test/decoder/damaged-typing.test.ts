import { expect, it } from 'vitest';
import { decode } from '../../emulator/decoder/decode.ts';
import { newReader } from '../support.ts';

it.each([
  ['as typed', (text) => text],
  ['in small letters', (text) => text.toLowerCase()],
])('names the cause for a typed frame whose checks are right and whose tracks do not add up, %s', (_, changed) => {
  const reader = newReader({ interface: 'usb-keyboard', level: 3 });
  reader.addFault({ type: 'wrong-track-length' });
  const [{ clear, problem }] = decode(changed(reader.swipe('track2-only').text));
  expect([clear, problem.code]).toEqual([[null, null, null], expect.stringMatching(/^(bad-layout|caps-lock)$/)]);
});
