import { execFileSync, spawnSync } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { servePty } from '../../emulator/index.ts';
import { cableOf } from '../../emulator/reader/cable.ts';
import { libc } from '../../emulator/system/libc.ts';
import { PtyLink } from '../../emulator/transports/pty/link.ts';
import { openPty } from '../../emulator/transports/pty/native.ts';
import { PtyPort } from '../../emulator/transports/pty/port.ts';
import { closing, start } from '../command.ts';
import { bytes, eventsOf, fileWith, framed, hex, newReader, nextEvent, scratch, VISA_TEXT } from '../support.ts';
import { uncaughtErrors } from './contract.ts';
import { fileHost, newPty } from './hosts.ts';

const LOCK_EXCLUSIVE_OR_FAIL = 6;

async function pty(options) {
  const reader = newReader(options);
  const { path } = closing(await newPty(reader));
  return { reader, path, open: () => closing(fileHost(path)) };
}

describe.skipIf(process.platform !== 'linux')('a pty', () => {
  it("never replaces a user's file or another emulator's link, and goes when it closes", async () => {
    const file = fileWith('port', 'mine');
    await expect(servePty(newReader(), { path: file })).rejects.toMatchObject({ code: 'IN_USE' });
    expect(readFileSync(file, 'utf8')).toBe('mine');
    const served = await servePty(newReader(), { path: `${file}2` });
    await expect(servePty(newReader(), { path: served.path })).rejects.toMatchObject({ code: 'IN_USE' });
    await served.close();
    expect(existsSync(served.path)).toBe(false);
  });

  it('hangs up at an unplug, although a child process was started in the meantime', async () => {
    const { reader, open } = await pty();
    const host = open();
    await reader.hostConnected();
    start(process.execPath, ['-e', 'process.stdin.resume()']);
    reader.swipe();
    reader.unplug();
    expect(String(await host.rest())).toBe(VISA_TEXT);
  });

  it('is clean for a client that opens in the same instant that the last one closed', async () => {
    const { reader, open } = await pty();
    const first = open();
    reader.swipe('amex');
    await reader.written();
    first.write(bytes('13'));
    first.close();
    const second = open();
    expect(reader.swipe().hosts).toBe(1);
    reader.unplug();
    expect(String(await second.rest())).toBe(VISA_TEXT);
  });

  it('gives the reply to one program that reads, while others write and leave', async () => {
    const { reader, path, open } = await pty();
    const listener = open();
    await reader.hostConnected();
    for (let round = 0; round < 6; round++) {
      writeFileSync(path, framed('49'));
      expect(hex(await listener.take(1))).toBe('06');
    }
    expect(reader.status().hosts).toBe(1);
  });

  it('stays up, with an error for this reader alone, when its folder is removed', async () => {
    const errors = uncaughtErrors();
    const { reader, path, open } = await pty();
    const events = eventsOf(reader);
    const host = open();
    await reader.hostConnected();
    rmSync(dirname(path), { recursive: true });
    reader.swipe();
    expect(String(await host.take(VISA_TEXT.length))).toBe(VISA_TEXT);
    await Promise.all([nextEvent(reader, ({ message }) => message === 'A host disconnected'), host.close()]);
    expect(events.find(({ type }) => type === 'error').message).toMatch(
      /serial port .*port.* no such file or folder.* plug it in/,
    );

    // With a file in the folder's place, the link can be neither removed nor made.
    writeFileSync(dirname(path), '');
    reader.unplug();
    reader.plugIn();
    rmSync(dirname(path));
    mkdirSync(dirname(path));
    reader.unplug();
    reader.plugIn();
    const next = open();
    reader.swipe();
    expect([String(await next.take(VISA_TEXT.length)), errors]).toEqual([VISA_TEXT, []]);
  });

  it('is a new host for a program that locks it and opens it again before the emulator has run', async () => {
    const { reader, path, open } = await pty();
    const flock = libc('int flock(int, int)');
    const openLocked = () => {
      const host = open();
      expect(flock(host.descriptor, LOCK_EXCLUSIVE_OR_FAIL)).toBe(0);
      return host;
    };
    let host = openLocked();
    for (let round = 0; round < 3; round++) {
      await reader.until('new-host');
      reader.swipe();
      await reader.written();
      // One that is refused is no new host, and costs the holder nothing.
      expect(spawnSync('flock', ['-n', path, 'true']).status).toBe(1);
      expect(String(await host.take(VISA_TEXT.length))).toBe(VISA_TEXT);
      await expect(reader.until('new-host', { timeoutMs: 0 })).rejects.toMatchObject({ code: 'TIMEOUT' });
      reader.swipe('amex');
      await reader.written();
      host.close();
      host = openLocked();
      host.write(framed('49'));
      expect(reader.warnings().map(({ code }) => code)).toEqual(['swipe-not-read']);
      expect(hex(await host.take(1))).toBe('06');
    }
  });

  it('can be opened again by the name that its link once led to', async () => {
    const { reader, path } = await pty();
    const name = realpathSync(path);
    for (let round = 0; round < 3; round++) {
      const host = closing(fileHost(name));
      reader.swipe();
      expect(String(await host.take(VISA_TEXT.length))).toBe(VISA_TEXT);
      reader.swipe('amex');
      await reader.written();
      await Promise.all([nextEvent(reader, ({ message }) => message === 'A host disconnected'), host.close()]);
      expect(realpathSync(path)).toBe(name);
    }
  });
});

describe.skipIf(process.platform !== 'linux')('a pty that forgets everything at its last close, as on macOS', () => {
  function forgetfulPty() {
    const reader = newReader();
    const path = join(scratch(), 'port');
    const link = new PtyLink(path, cableOf(reader));
    const port = new PtyPort(cableOf(reader), () => ({ ...openPty(), forgetsOnClose: true }), link);
    cableOf(reader).watch(port);
    onTestFinished(() => port.close().then(() => link.release()));
    return { reader, path };
  }
  const isOpenHere = (path) =>
    readdirSync('/proc/self/fd').some(
      (fd) => existsSync(`/proc/self/fd/${fd}`) && readlinkSync(`/proc/self/fd/${fd}`) === realpathSync(path),
    );

  it('is kept open and raw by the emulator, which does not count itself as a POS', () => {
    const { reader, path } = forgetfulPty();
    execFileSync('stty', ['-F', path, 'sane']);
    expect([reader.swipe().hosts, isOpenHere(path)]).toEqual([0, true]);
    expect(execFileSync('stty', ['-F', path, '-a'], { encoding: 'utf8' })).toMatch(/-opost.*-icanon.*-echo /s);
  });

  it('takes a command from a POS that leaves at once, and sees the next one come and go', async () => {
    const { reader, path } = forgetfulPty();
    writeFileSync(path, framed('52 7E'));
    await nextEvent(reader, ({ type }) => type === 'command');
    const host = closing(fileHost(path));
    expect(reader.swipe().hosts).toBe(1);
    expect(String(await host.take(VISA_TEXT.length))).toBe(VISA_TEXT);
    await host.close();
    expect(reader.swipe().hosts).toBe(0);
  });
});
