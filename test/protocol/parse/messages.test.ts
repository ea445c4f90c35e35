import { describe, expect, it } from 'vitest';
import { decode } from '../../../emulator/decoder/decode.ts';
import { NAMED_COMMANDS } from '../../../protocol/host/commands.ts';
import { explainCommand, explainReply } from '../../../protocol/parse/messages.ts';
import { bytes, dataReply, framed, MANUAL, newReader } from '../../support.ts';

const layout = ({ fields }) => fields.map(({ start, end, role, name }) => `${start}-${end} ${role} ${name}`);

/** A newcomer reads these, so none may be blank, and together the fields must account for every byte once. */
function expectExplained({ fields }, length) {
  expect(fields.filter(({ name, role, meaning }) => !name || !role || !meaning)).toEqual([]);
  expect([0, ...fields.map(({ end }) => end)]).toEqual([...fields.map(({ start }) => start), length]);
}

describe('an explained command', () => {
  it.each([
    ['copyright', /copyright/],
    ['version', /version report/],
    ['reset', /^reset$/],
    ['arm', /^arm to read$/],
    ['disarm', /^disarm$/],
    ['key-status', /key status/],
    ['read', /buffered swipe/],
    ['opos', /^enter opos mode$/i],
    ['level', /^get .*level/i],
  ])('%s says what it does, and so does its reply', (name, words) => {
    const body = NAMED_COMMANDS[name];
    const [command, reply] = [framed(body), newReader({ level: 3 }).send(body)];
    expect(explainCommand(command)).toMatchObject({
      kind: 'command',
      summary: expect.stringMatching(words),
      problem: null,
    });
    expectExplained(explainCommand(command), command.length);
    expectExplained(explainReply(reply, 0, body), reply.length);
  });

  it.each([
    ['52 80 02 00 78', /within 120 s/],
    [`53 82 08 ${'00'.repeat(8)}`, /challenge 1 to activate/],
    [`53 83 08 ${'00'.repeat(8)}`, /challenge 2 to deactivate/],
    ['53 49 01 06 D3 01 00', /^set prePan.* = 6, postamble.* = \(empty\)$/],
    ['53 56 01 AA', /^set [^=]+$/],
  ])('%s is summed up', (body, words) => expect(explainCommand(framed(body)).summary).toMatch(words));

  it('has a field for each part of the frame', () => {
    expect(layout(explainCommand(framed('53 49 01 06')))).toEqual([
      '0-1 framing STX',
      '1-2 header command',
      '2-3 header function ID',
      '3-4 header length',
      '4-5 clear value',
      '5-6 framing ETX',
      '6-7 check LRC',
    ]);
    expect(layout(explainCommand(framed('52 49')))[2]).toBe('2-3 header function ID');
  });

  it('tells a wrong LRC from a wrong layout', () => {
    const refused = (code) => ({
      summary: expect.stringMatching(/^a malformed command: ./),
      problem: { code, message: expect.stringMatching(/refused: ./) },
    });
    expect(explainCommand(bytes('02 52 49 03 00'))).toMatchObject(refused('bad-lrc'));
    expect(explainCommand(framed('53 49 05 06'))).toMatchObject(refused('bad-layout'));
  });
});

describe('an explained reply', () => {
  it.each([
    ['7E 01 33', / = 3$/],
    ['83 02 09 09', / = unknown, after unknown$/],
    ['51 0A 62 99 49 01 19 00 00 00 00 01', / = 62994901190000000001$/],
    ['00 00', /the buffer is empty$/],
    ['00 02 41 42', /a buffered swipe of 2 bytes$/],
    ['11 01 30 49 01 04 4A 01 04 4B 01 2A', /, 4 settings$/],
    [`62994901190000000001 ${'EE'.repeat(16)}`, /two challenges under KSN 62994901190000000001$/],
    ['46 46 41 0D 0A', /a damaged key message$/],
  ])('%s is summed up', (data, words) => {
    const reply = bytes(dataReply(data));
    expect(explainReply(reply)).toMatchObject({ kind: 'reply', summary: expect.stringMatching(words), problem: null });
    expectExplained(explainReply(reply), reply.length);
  });

  it.each([
    ['06 02 7E 01 31 03 00', 'bad-lrc', /LRC is wrong/],
    ['06 02 7E 01 31', 'cut-frame', /does not end in ETX/],
  ])('%s has a problem', (digits, code, words) => {
    expect(explainReply(bytes(digits)).problem).toEqual({ code, message: expect.stringMatching(words) });
  });

  it('names a status that it does not know', () => expect(explainReply(bytes('41')).summary).toBe('status 41'));
});

describe('an explained swipe', () => {
  it.each(MANUAL.swipes.map(({ frame }) => bytes(frame)))('of the manual accounts for every byte (%#)', (frame) => {
    expectExplained(decode(frame)[0], frame.length);
  });

  it.each([
    [{}, 'visa'],
    [{ set: { sendOption: 'sentinels+errors', lrc: 'on' } }, 'scratched'],
    [{ set: { decoding: 'raw' } }, 'visa'],
    [{ set: { outputMode: 'opos' } }, 'visa'],
    [{ interface: 'usb-hid' }, 'visa'],
    [{ interface: 'usb-hid-magtek' }, 'scratched'],
    [{ level: 3, format: 'enhanced', serial: '12345678', set: { custom: 4 } }, 'visa'],
    [{ level: 3 }, 'drivers-licence'],
  ])('from a reader with %j accounts for every byte', (options, card) => {
    const sent = newReader(options).swipe(card).bytes;
    expectExplained(decode(sent)[0], sent.length);
  });
});
