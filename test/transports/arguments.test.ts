import { existsSync } from 'node:fs';
import { afterEach, expect, it, vi } from 'vitest';
import * as api from '../../emulator/index.ts';
import { closing } from '../command.ts';
import { newReader } from '../support.ts';

afterEach(() => vi.unstubAllEnvs());

const serial = () => newReader();
const hid = () => newReader({ interface: 'usb-hid' });
const keyboard = () => newReader({ interface: 'usb-keyboard' });

it.each([
  [() => api.serveTcp(serial(), 7811), 'The options of serveTcp must be a map'],
  [() => api.serveTcp(serial(), { port: 70000 }), 'port must be at most 65535'],
  [() => api.serveTcp({ port: 0 }), 'This is not a reader'],
  [() => api.serveRfc2217(serial(), { port: 'any' }), 'port must be a whole number'],
  [() => api.serveUsbIp(hid(), { host: 1 }), 'host must be text'],
  [async () => closing(await api.serveUsbIp(hid())).remove('1-1'), 'This is not a reader'],
  [() => api.servePty(serial(), '/tmp/port'), 'The options of servePty must be a map'],
  [() => api.servePty(serial(), { path: 5 }), 'path must be text'],
  [() => api.servePty(serial(), { path: '' }), 'path must be at least 1'],
  [() => api.mockSerialPort(serial(), { path: 5 }), 'path must be text'],
  [() => api.mockSerialPort(serial(), { usbVendorId: 1 }), 'both usbVendorId and usbProductId'],
  [() => api.mockNodeHid([hid()]), 'This is not a reader'],
  [() => api.mockNodeHid(hid(), { platform: 'win32' }), 'platform cannot be "win32"'],
  [() => api.attachWebSerial({}, serial()), 'This is not a page'],
  [() => api.attachWebHid({}, hid(), 'linux'), 'The options of attachWebHid must be a map'],
  [() => api.typeSwipe({}, keyboard(), 'visa', 'de'), 'The options of typeSwipe must be a map'],
  [() => api.typeSwipe({}, keyboard(), 'visa', { advanceTimers: true }), 'advanceTimers must be a function'],
  [() => api.serveDesktop(), 'This is not a reader'],
  [() => api.serveDesktop(hid()), 'Use the usb-keyboard or ps2 interface'],
])('refuses %s', async (call, words) => {
  await expect((async () => call())()).rejects.toMatchObject({
    code: 'BAD_OPTION',
    message: expect.stringContaining(words),
  });
});

it.skipIf(process.platform !== 'linux')('chooses a path for a pty that is given none', async () => {
  const pty = await api.servePty(serial());
  expect(existsSync(pty.path)).toBe(true);
  await pty.close();
  expect(existsSync(pty.path)).toBe(false);
});

it.skipIf(process.platform !== 'linux')('says what a desktop needs where there is none', async () => {
  vi.stubEnv('DISPLAY', '');
  await expect(api.serveDesktop(keyboard())).rejects.toMatchObject({
    code: 'UNAVAILABLE',
    fix: expect.stringContaining('DISPLAY'),
  });
});
