import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { BIN, securemag, serve, start } from '../command.ts';
import { fileWith, hex, MANUAL, newReader, OTHER_BDK, VISA } from '../support.ts';

const { frame, ksn } = MANUAL.swipes[0];

const { cases } = JSON.parse(readFileSync(new URL('../decoder/cut-inputs.json', import.meta.url), 'utf8'));

describe('decode', () => {
  it.each(cases)('is true about $name', async ({ input, match, notMatch = '(?!)', exit }) => {
    const { stdout, status } = await securemag('decode', { input });
    expect(stdout).toMatch(new RegExp(match, 'i'));
    expect(stdout).not.toMatch(new RegExp(notMatch, 'i'));
    if (exit !== undefined) expect(status).toBe(exit);
  });

  it('prints each swipe while its input is still open', async () => {
    const { child, stdout, ended } = start(process.execPath, [BIN, 'decode', '--json']);
    child.stdin.write(`10:11:12 swipe ${frame}\n`);
    await stdout.match(new RegExp(ksn));
    child.stdin.write(`${VISA[0]}\r${VISA[1]}\r`);
    await stdout.match(/TEST\/VISA/);
    child.stdin.end();
    expect([await ended, stdout.held.toString().trim().split('\n').length]).toEqual([0, 2]);
  });

  it('names the PIN variant, decrypts, and does not advise another BDK', async () => {
    const input = hex(newReader({ level: 3, set: { pinKey: 'on' } }).swipe().bytes);
    const [unasked, asked] = await Promise.all(
      ['decode', 'decode --key-variant pin'].map((line) => securemag(line, { input })),
    );
    expect(unasked).toMatchObject({
      status: 0,
      stdout: expect.stringContaining(VISA[1]),
      stderr: expect.stringContaining('pin variant'),
    });
    expect([unasked.stderr.includes('--bdk'), asked.stderr]).toEqual([false, '']);
  });

  it('points to --ksn for cipher text alone, and takes it', async () => {
    const input = frame.slice(-330, -106);
    const [without, given] = await Promise.all(
      ['decode', `decode --json --ksn ${ksn}`].map((line) => securemag(line, { input })),
    );
    expect(without).toMatchObject({ status: 1, stderr: expect.stringContaining('--ksn') });
    expect(JSON.parse(given.stdout)).toMatchObject({
      clear: [MANUAL.track1, MANUAL.track2, null],
      cipher: 'tdes',
      keyVariant: 'data',
    });
  });

  it('refuses a file past its limit before it prints anything', async () => {
    const file = fileWith('log', `${frame}\n`.padEnd(16 * 1024 * 1024 + 1));
    expect(await securemag(['decode', file])).toMatchObject({
      status: 2,
      stdout: '',
      stderr: expect.stringContaining('over the limit'),
    });
  });

  it('takes the swipe itself where no file has that name, and prints the card before the fields', async () => {
    const [given, missing] = await Promise.all([securemag(['decode', VISA[1]]), securemag('decode swipes.log')]);
    expect(given).toMatchObject({ status: 0, stderr: '' });
    expect(given.stdout).toMatch(/^Swipe: .*\n {2}Card number: 4111111111111111\n.*Track 2: .*track 2 clear/s);
    expect(missing).toMatchObject({ status: 2, stderr: expect.stringContaining('Cannot read swipes.log') });
  });

  it('reports warnings and the text that it passed over, and still succeeds', async () => {
    const { status, stdout, stderr } = await securemag('decode --json', {
      input: 'lane 3: ;4111111111111112=4912101?',
    });
    expect([status, JSON.parse(stdout).warnings[0].code]).toEqual([0, 'bad-luhn']);
    expect(stderr).toMatch(/warning: .*Luhn.*passed over: "lane 3:"/s);
  });

  it('does not call it a problem that a frame needs its own key', async () => {
    const input = hex(newReader({ level: 3, bdk: OTHER_BDK }).swipe().bytes);
    const { status, stdout } = await securemag('decode', { input });
    expect([status, /Problem|garbage/.test(stdout)]).toEqual([0, false]);
    expect(stdout).toMatch(/Last four: 1111.*Key: The frame is intact/s);
  });

  it('is the same over HTTP', async () => {
    const { api } = await serve();
    const [{ encrypted }] = (await api('POST decode', { data: `{"swipe":"${frame}"}` })).items;
    expect((await api('POST decode', { data: encrypted[0], ksn })).items).toMatchObject([
      { format: 'bare', clear: [MANUAL.track1, MANUAL.track2, null] },
    ]);
    expect((await api('POST decode', { data: ';4111111111111112=4912101?' })).items).toMatchObject([
      { card: { last4: '1112' }, warnings: [{ code: 'bad-luhn' }] },
    ]);
  });
});
