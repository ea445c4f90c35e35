import { expect, it } from 'vitest';
import { decode } from '../../emulator/decoder/decode.ts';
import { NAMED_COMMANDS } from '../../protocol/host/commands.ts';
import { keystrokeText } from '../../protocol/parse/keystrokes.ts';
import { explainCommand, explainReply, withoutKeys } from '../../protocol/parse/messages.ts';
import { ascii, bytes, envelope, eventsOf, framed, hex, MANUAL, newReader } from '../support.ts';

// The snapshots hold the decoder's wording and where it puts each field. They are read, not trusted, when they change.
const KEY_LOAD = ascii('FF/wohMzZBQzI5MkZBQTEzMTVCNEQ4NThBQjNBM0Q3RDU5MzNBlQ==\r\n');
const KSN_LOAD = ascii('FF/woRMkZGRkY5ODc2NTQzMjEwRTCi\r\n');
const swipe = (options, card) => newReader(options).swipe(card).bytes;

function listing(items) {
  return items.flatMap(({ kind, format, summary, problem, fields }) => [
    `${kind}: ${format ?? summary}${problem ? ` (${problem.code}: ${problem.message})` : ''}`,
    ...fields.map(
      ({ start, end, role, name, value, meaning }) =>
        `  ${start}-${end} ${role}, ${name}: ${value.slice(0, 24)} | ${meaning}`,
    ),
  ]);
}

it('explains each kind of swipe field by field', async () => {
  const typed = keystrokeText(
    swipe(
      {
        interface: 'usb-keyboard',
        level: 3,
        format: 'enhanced',
        serial: '12345678',
        set: { custom: 4, preamble: '<', postamble: '>' },
      },
      'scratched',
    ),
    {},
  );
  const original = bytes(MANUAL.swipes[1].frame);
  const inputs = [
    original,
    MANUAL.swipes[3].frame,
    typed,
    typed.slice(2, -1),
    original.subarray(0, 100),
    original.subarray(0, 2),
    envelope(original.subarray(3, -4)),
    ...['gift', 'drivers-licence'].map((card) => swipe({ level: 3 }, card)),
    swipe({ level: 3, set: { decoding: 'raw' } }, { track2: '1' }),
    swipe({ set: { sendOption: 'sentinels+errors', lrc: 'on', postamble: '\\n' } }, 'scratched'),
    swipe({ set: { decoding: 'raw' } }, { track2: '1' }),
    ...[{ set: { outputMode: 'opos' } }, { interface: 'usb-hid' }, { interface: 'usb-hid-magtek' }].map((options) =>
      swipe(options, 'scratched'),
    ),
    '06 02 00 04 3B 31 3F 0D 03 3D',
    'AA BB',
  ];
  await expect(`${inputs.flatMap((input) => listing(decode(input))).join('\n')}\n`).toMatchFileSnapshot(
    'snapshots/swipes.txt',
  );
});

it('explains each command and its reply', async () => {
  const reader = newReader({ level: 3 });
  const events = eventsOf(reader);
  const others = [
    '52 D3',
    '52 54',
    '52 80 02 00 78',
    `53 82 08 ${'00'.repeat(8)}`,
    `53 83 08 ${'00'.repeat(8)}`,
    '53 1A 01 32 18 1A 01 32',
    '51 01 30',
    '53 56 01 AA',
    '53 49 01 09',
    '4D 01 31',
    '4D 01 31',
    '52 F0',
    '50 01 35',
  ];
  const lines = [...Object.values(NAMED_COMMANDS), KSN_LOAD, KEY_LOAD, ...others.map(bytes)].flatMap((body) => {
    const reply = reader.send(body);
    const explained = listing([explainCommand(framed(body)), explainReply(reply, 0, body)]);
    expect(decode(Buffer.concat([framed(body), reply])).map(({ summary }) => summary)).toEqual([
      explainCommand(framed(body)).summary,
      explainReply(reply, 0, body).summary,
    ]);
    return [`# ${events.findLast(({ type }) => type === 'command').message}`, ...explained.slice(0, 16)];
  });
  const odd = [
    '41',
    'FD',
    '06 02 83 02 09 09 03 80',
    '06 02 46 46 41 0D 0A 03 47',
    '06 02 7E 01 31 03 00',
    '06 02 7E 01 31',
    `06 ${hex(framed('11 01 30 49 01 04 4A 01 04'))}`,
  ];
  await expect(
    `${[...lines, ...listing(odd.map((digits) => explainReply(bytes(digits))))].join('\n')}\n`,
  ).toMatchFileSnapshot('snapshots/commands.txt');
});

it('blanks out whatever could be a key, and nothing else', () => {
  const shown = (input) => withoutKeys(input).toString('latin1');
  expect(shown(framed(KEY_LOAD)).slice(0, -1)).toBe(`\x02FF${'*'.repeat(52)}\r\n\x03`);
  expect(shown(ascii('\x02FF/wohMzZB'))).toBe('\x02FF********');
  expect(shown(KEY_LOAD.subarray(5))).toBe(`${'*'.repeat(49)}\r\n`);
  expect([shown(bytes('02 53 11 01 30 57 02 41 42')), shown(bytes('02 53 56 10 41 42'))]).toEqual([
    '\x02S\x11\x010W\x02**',
    '\x02SV\x10**',
  ]);
  for (const body of [KSN_LOAD, NAMED_COMMANDS['key-status'], '53 11 01 56', '52 56 41 41', '53 D2 05 04 46 46 41 41'])
    expect(withoutKeys(framed(body))).toEqual(framed(body));
});
