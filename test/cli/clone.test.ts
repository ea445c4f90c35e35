import { once } from 'node:events';
import { createServer } from 'node:net';
import * as fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { clonedProfile } from '../../emulator/files/formats/cloned-profile.ts';
import { parseProfile } from '../../emulator/files/formats/profile.ts';
import { serveTcp } from '../../emulator/transports/tcp.ts';
import { closing, securemag } from '../command.ts';
import { ascii, bytes, dataReply, eventsOf, fileWith, framed, hex, newReader, OTHER_BDK, refusal } from '../support.ts';

// Tab between tracks, 19200 baud, six leading digits, AES, a serial number, level 3, and an ID that we do not know.
const BLOCKS = `17 01 09  41 01 36  49 01 06  4C 01 32  4E 09 08 ${hex(ascii('00123456'))}  7E 01 33  A5 01 07`;
const REVIEW = dataReply(BLOCKS);
const PROFILE = {
  version: 1,
  interface: 'rs232',
  firmware: '3.19',
  level: 3,
  cipher: 'aes',
  serial: '00123456',
  set: { trackSeparator: '\\09', baud: '19200', prePan: '6' },
};

describe('securemag clone', () => {
  it('only reads from a reader, and its profile makes one that answers and swipes alike', async () => {
    const set = { prePan: 6, preamble: '# a: b', terminator: 'none' };
    const options = { level: 3, firmware: '5.28', format: 'enhanced', ksn: 'FFFF9876543210E00008', set };
    const real = newReader({ ...options, bdk: OTHER_BDK });
    const events = eventsOf(real);
    const { port } = closing(await serveTcp(real));
    const { status, stdout, stderr } = await securemag(`clone 127.0.0.1:${port}`);
    expect([status, stderr]).toEqual([0, expect.stringMatching(/could not learn:\n- The keys/)]);
    const sent = events.filter(({ type }) => type === 'command').map((event) => hex(event.bytes).slice(2, 6));
    expect(sent).toEqual(['521F', '5222', '527E', '5251']);
    const copy = newReader({ ...parseProfile('a.yaml', stdout), bdk: OTHER_BDK });
    expect([copy.send('52 1F'), copy.swipe().bytes]).toEqual([real.send('52 1F'), real.swipe().bytes]);
  });

  it.each([
    ['hex', REVIEW],
    ['binary', bytes(REVIEW)],
    ['hex with no ACK, as the manual shows it', REVIEW.slice(3)],
    ['UTF-16', Buffer.from(`\ufeff${REVIEW.toLowerCase()}\r\n`, 'utf16le')],
    ['a log', `10:00:01 INFO TX 02 52 1F 03 4C\r\n10:00:02 INFO RX ${REVIEW}\r\n10:00:03 INFO ready\r\n`],
    ["C#'s dashes", `reply=${REVIEW.replaceAll(' ', '-')}`],
  ])('reads a reply that was saved as %s', async (_, saved) => {
    const { stdout } = await securemag(['clone', fileWith('pos.log', saved)]);
    expect(parse(stdout)).toEqual(PROFILE);
    expect(stdout).toMatch(/The keys.*The KSN.*The firmware version.*A5=07.*keep their defaults: beep \(11\)/s);
  });

  it('says what to check when a reader does not answer', async () => {
    const server = createServer((socket) => socket.on('error', () => {}).end()).listen(0, '127.0.0.1');
    onTestFinished(() => server.close());
    await once(server, 'listening');
    expect(await securemag(`clone 127.0.0.1:${server.address().port}`)).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringMatching(/did not answer 52 1F.*--baud/s),
    });
  });
});

describe('a cloned profile', () => {
  it.each([
    ['cut short', bytes(REVIEW).subarray(0, -6)],
    ['damaged', bytes(REVIEW.replace('49 01 06', '49 01 05'))],
    ['to another question', bytes(dataReply('7E 01 33'))],
    ['a setting command', framed(`53 ${BLOCKS}`)],
  ])('is not made from a reply that is %s', (_, replies) => {
    expect(refusal(() => clonedProfile('a.log', replies))).toMatch(/^BAD_REPLY: a.log gave no whole reply to 52 1F/);
  });

  it('says when replies differ or the firmware is not emulated, and never shows a key', () => {
    const version = Buffer.of(6, ...framed(ascii('ID TECH TM3 SecureMag RS232 Reader V 4.02')));
    const last = bytes(dataReply(`41 01 35  49 01 02  56 10 ${OTHER_BDK}  7E 01 31`));
    const { text } = clonedProfile('a.log', Buffer.concat([version, bytes(REVIEW), last]));
    expect(parse(text)).toMatchObject({ level: 1, set: { prePan: '2' } });
    expect(text).toMatch(/version 4.02 is not emulated.*The last one is used/s);
    expect(text).not.toContain(OTHER_BDK);
  });

  it('keeps every byte of a text setting, on every interface', () => {
    const text = (minLength) => fc.uint8Array({ minLength, maxLength: 10 }).map((data) => hex([data.length, ...data]));
    const name = fc.constantFrom('rs232', 'usb-hid', 'usb-hid-magtek', 'usb-keyboard', 'ps2');
    const firmware = fc.constantFrom('3.19', '5.28');
    const set = fc.record({ D2: text(0), '4E': text(8), 17: fc.nat(255).map((byte) => hex([byte])) });
    fc.assert(
      fc.property(fc.record({ interface: name, firmware, set }), (options) => {
        const review = newReader(options).send('52 1F');
        const copy = newReader(parseProfile('a.yaml', clonedProfile('a.log', review).text));
        expect([copy.status().interface, copy.send('52 1F')]).toEqual([options.interface, review]);
      }),
    );
  });
});
