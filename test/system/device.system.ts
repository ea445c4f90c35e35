import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { SerialPort } from 'serialport';
import { expect, it, onTestFinished } from 'vitest';
import { securemag, serve } from '../command.ts';
import { framed, hex, MANUAL, MANUAL_CARD, scratch } from '../support.ts';
import { serialportHost } from '../transports/hosts.ts';
import { nullModem } from './null-modem.ts';

async function onCable(flags) {
  const [ours, theirs] = ['reader', 'till'].map((name) => join(scratch(), name));
  const cable = await nullModem(ours, theirs);
  const openTill = async () => {
    const till = await serialportHost(SerialPort, theirs);
    onTestFinished(till.close);
    return till;
  };
  const stty = () => execFileSync('stty', ['-F', ours, '-a'], { encoding: 'utf8' });
  return { ours, theirs, cable, openTill, stty, ...(await serve(['--device', ours, ...flags])) };
}

it('serves a POS on a cable, and follows the line settings that the POS changes', async () => {
  const { openTill, api, stty, stderr, device, ours } = await onCable(['--level', '3']);
  const till = await openTill();
  expect([device, stty()]).toEqual([ours, expect.stringMatching(/speed 9600.*-parodd.*-cstopb.*-crtscts/s)]);
  // Settings 41, 43, 44 and 45: 38400 baud, odd parity, RTS/CTS and two stop bits.
  await till.write(framed('53 41 01 37 43 01 32 44 01 31 45 01 31'));
  expect(hex(await till.take(1))).toBe('06');
  await stderr.match(/38400 8O2 with RTS\/CTS/);
  expect(stty()).toMatch(/speed 38400.* parodd.* cstopb.* crtscts/s);
  expect(await api('POST readers/default/swipe', MANUAL_CARD)).toMatchObject({ written: true, hosts: 1 });
  expect(hex(await till.take(387))).toBe(MANUAL.swipes[0].frame);
  await api('POST readers/default/reset');
  await stderr.match(/is now at 9600 8N1\n/);
  expect(stty()).toMatch(/speed 9600.*-parodd.*-cstopb.*-crtscts/s);
});

it('comes back when the adapter does, at the speed that it had', async () => {
  const { openTill, api, stty, stderr, cable, ours, theirs } = await onCable(['--level', '3', '--set', 'baud=19200']);
  await cable.pull();
  await stderr.match(/has gone/);
  expect((await api('POST readers/default/swipe', { card: 'gift' })).hosts).toBe(0);
  await nullModem(ours, theirs);
  await stderr.match(/has gone.*A host connected/s);
  const till = await openTill();
  await api('POST readers/default/swipe', MANUAL_CARD);
  expect([hex(await till.take(387)), stty()]).toEqual([MANUAL.swipes[0].frame, expect.stringContaining('speed 19200')]);
});

it('passes the hardware check from the far end of the cable', async () => {
  const { theirs } = await onCable([]);
  expect(await securemag(['run', 'hardware-check', '--against', theirs])).toMatchObject({ status: 0 });
});
