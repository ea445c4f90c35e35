import { createCipheriv, createDecipheriv } from 'node:crypto';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import Dukpt from 'dukpt';
import { describe, expect, it } from 'vitest';
import { apiAt, run, serve, start } from '../command.ts';
import { ascii, BDK, bytes, framed, hex, MANUAL, MANUAL_CARD, scratch, VISA, VISA_TEXT } from '../support.ts';

/** Debian's own, which has python3-serial. */
const PYTHON = '/usr/bin/python3';

async function pyserial(address, settings = {}) {
  const { child, stderr } = start(PYTHON, ['test/system/pyserial_host.py', address, JSON.stringify(settings)]);
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const answer = async () => (await lines.next()).value ?? Promise.reject(new Error(stderr.held.toString()));
  await answer();
  const call = (line) => child.stdin.write(`${line}\n`) && answer();
  return { call, exchange: async (sent, count) => (await call(`write ${hex(sent)}`)) + (await call(`read ${count}`)) };
}

describe('pyserial', () => {
  it.each(['pty', 'rfc2217'])('goes from the factory to a decrypted level 4 swipe on %s', async (name) => {
    const { api, pty, rfc2217 } = await serve(['--pty', join(scratch(), 'port'), '--rfc2217', '0']);
    const { exchange, call } = await pyserial(name === 'pty' ? pty : `rfc2217://127.0.0.1:${rfc2217}`);
    expect(await exchange(ascii('\x02FF/woRMkZGRkY5ODc2NTQzMjEwRTCi\r\n\x03\x5d'), 24)).toMatch(/^06/);
    expect(await exchange(ascii('\x02FF/wohMzZBQzI5MkZBQTEzMTVCNEQ4NThBQjNBM0Q3RDU5MzNBlQ==\r\n\x03\x2d'), 24)).toMatch(
      /^06/,
    );
    await call('reopen now');
    expect(await exchange(framed('53 4C 01 31'), 1)).toBe('06');

    const reply = bytes(await exchange(framed('52 80 02 00 78'), 30));
    const ksn = hex(reply.subarray(2, 12));
    const key = (mask) =>
      bytes(new Dukpt(BDK, ksn, 'pinkey')._sessionKey).map((byte, index) => byte ^ mask ^ (index % 8 === 7 ? 0xff : 0));
    const challenge = createDecipheriv('des-ede', key(0xf0), null)
      .setAutoPadding(false)
      .update(reply.subarray(12, 18 + 2));
    const answer = createCipheriv('des-ede', key(0x3c), null).update(
      Buffer.concat([challenge.subarray(0, 6), bytes('0000'), ascii('SESSION1')]),
    );
    expect(await exchange(framed(`53 82 10 ${hex(answer)}`), 1)).toBe('06');

    await api('POST readers/default/swipe');
    const frame = bytes(await call('read 238'));
    const clear = bytes(
      new Dukpt(BDK, hex(frame.subarray(-13, -3))).dukptDecrypt(hex(frame.subarray(89, 185)), {
        inputEncoding: 'hex',
        outputEncoding: 'hex',
      }),
    ).toString('latin1');
    expect([clear.slice(0, 45), clear.slice(46, 80), clear.slice(81, 89)]).toEqual([VISA[0], VISA[1], 'SESSION1']);
  });

  it('pauses a swipe by holding off RTS, and loses nothing', async () => {
    const { api, rfc2217 } = await serve('--rfc2217 0 --level 3 --set handshake=rts-cts --pacing real --clock manual');
    const { call } = await pyserial(`rfc2217://127.0.0.1:${rfc2217}`);
    await api('POST readers/default/swipe', MANUAL_CARD);
    await api('POST readers/default/clock', { advanceMs: 100 });
    const first = await call('read 96');
    await call('rts off');
    await api('POST readers/default/clock', { advanceMs: 60_000 });
    // The answer to a second RTS command comes after any data that the reader sent.
    await call('rts off');
    expect(await call('waiting now')).toBe('0000');
    await call('rts on');
    await api('POST readers/default/clock', { advanceMs: 1000 });
    expect(first + (await call('read 291'))).toBe(MANUAL.swipes[0].frame);
  });

  it('gets garbage over RFC 2217 until its parity matches', async () => {
    const { api, rfc2217 } = await serve('--rfc2217 0 --set parity=even');
    const hosts = [
      await pyserial(`rfc2217://127.0.0.1:${rfc2217}`, { parity: 'O' }),
      await pyserial(`rfc2217://127.0.0.1:${rfc2217}`, { parity: 'E' }),
    ];
    await api('POST readers/default/swipe');
    expect(await Promise.all(hosts.map(({ call }) => call('read 81')))).toEqual([
      '00'.repeat(81),
      hex(ascii(VISA_TEXT)),
    ]);
  });

  it('is fuzzed over the pty, where XON/XOFF left on eats bytes', async () => {
    const fuzz = (flag) =>
      run('node', [
        'dist/bin/securemag.cjs',
        'fuzz',
        '--pty',
        '--runs',
        '100',
        '--seed',
        '1',
        '--out',
        join(scratch(), 'out.yaml'),
        '--exec',
        `${PYTHON} test/fuzz/hosts/serial_host.py ${flag}`,
      ]);
    expect([(await fuzz('')).status, (await fuzz('xonxoff')).status]).toEqual([0, 1]);
  });
});

it('keeps serving as a background job of a terminal', async () => {
  const job = `bash -mc 'node dist/bin/securemag.cjs serve --tcp 0 --http 0 & read; kill %1'`;
  const terminal = start('script', ['-qec', job, join(scratch(), 'log')]);
  const [, port] = await terminal.stdout.match(/--http (\d+)/);
  expect((await apiAt(port)('GET readers/default')).level).toBe(1);
  terminal.child.stdin.write('\n');
  expect(await terminal.ended).toBe(0);
});

it('swipes on a key press in a terminal', async () => {
  const folder = scratch();
  const terminal = start('script', ['-qec', 'node dist/bin/securemag.cjs serve --tcp 0 --http 0', join(folder, 'log')]);
  await terminal.stdout.match(/q quit/);
  terminal.child.stdin.write('4');
  await terminal.stdout.match(/Sent 35 bytes/);
  terminal.child.stdin.write('q');
  expect(await terminal.ended).toBe(0);
});
