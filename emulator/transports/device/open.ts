import { SecureMagError } from '../../../protocol/errors.ts';
import { systemCause, systemCode } from '../../system/disk.ts';
import { WINDOWS } from '../../system/win32.ts';
import type { SerialDevice } from './port.ts';
import { listPosixPorts, openPosixPort } from './posix-port.ts';
import { listWindowsPorts, openWindowsPort } from './windows-port.ts';

function fixFor(error: unknown): string {
  if (WINDOWS) return 'Give a port that Device Manager lists, such as COM5, and that no other program has open.';
  if (systemCode(error) === 'EACCES') return 'Join the group that owns the port, which on Linux is often dialout.';
  return 'Give a serial port, such as /dev/ttyUSB0, that no other program has open.';
}

export const listSerialDevices: () => string[] = WINDOWS ? listWindowsPorts : listPosixPorts;

export function openSerialDevice(path: string): SerialDevice {
  try {
    return WINDOWS ? openWindowsPort(path) : openPosixPort(path);
  } catch (error) {
    const fix = error instanceof SecureMagError ? error.fix : fixFor(error);
    throw new SecureMagError('UNAVAILABLE', `Cannot open ${path}: ${systemCause(error)}`, fix);
  }
}
