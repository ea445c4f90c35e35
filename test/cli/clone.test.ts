import { once } from 'node:events';
import { createServer } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { parseProfile } from '../../emulator/files/formats/options.ts';
import { serveTcp } from '../../emulator/transports/tcp.ts';
import { closing, securemag } from '../command.ts';
import { ascii, bytes, dataReply, eventsOf, fileWith, hex, newReader, OTHER_BDK } from '../support.ts';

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
