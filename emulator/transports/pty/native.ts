import { closeSync, constants, openSync } from 'node:fs';
import { createRequire } from 'node:module';
import { messageOf, SecureMagError } from '../../../protocol/errors.ts';

/** The few C calls that Node lacks. They go through koffi, so that nothing needs a compiler. */
export interface PtyCalls {
  /** Gives the master's descriptor and the slave's path. */
  open(): { master: number; slavePath: string };
  duplicate(descriptor: number): number;
  /** Makes the slave raw and empty, at a speed that no client asks for. */
  resetSlave(path: string): void;
  /** Undefined until a client has set one. */
  baudOf(master: number): number | undefined;
}

const OPEN_FLAGS = constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK;
/** Larger than `struct termios` on any system. Only libc looks inside it. */
const TERMIOS_BYTES = 256;
/** A client that changes only what a pty ignores, such as parity, would get EINVAL. From here its speed changes too. */
const UNSET_BAUD = 50;

// Linux's libc has long given speeds as codes; macOS and newer versions give the number itself.
const LOW_SPEEDS = [0, 50, 75, 110, 134, 150, 200, 300, 600, 1200, 1800, 2400, 4800, 9600, 19200, 38400];
const HIGH_SPEEDS = [57600, 115200, 230400, 460800, 500000, 576000, 921600, 1000000];
const CUSTOM_SPEED = 0o10000;
const TCGETS2 = 0x802c542a;
const TERMIOS2_OUTPUT_SPEED = 40;

type Call = (...values: unknown[]) => number;
interface Koffi {
  load(name: string | null): { func(signature: string): Call };
}

function bind(): PtyCalls {
  if (process.platform === 'win32') throw new Error('Windows has no pseudo-terminals of this kind');
  const linux = process.platform === 'linux';
  const libc = (createRequire(import.meta.url)('koffi') as Koffi).load(linux ? null : 'libSystem.B.dylib');
  const grantpt = libc.func('int grantpt(int)');
  const unlockpt = libc.func('int unlockpt(int)');
  const ptsname = libc.func('const char *ptsname(int)');
  const dup = libc.func('int dup(int)');
  const tcgetattr = libc.func('int tcgetattr(int, void *)');
  const tcsetattr = libc.func('int tcsetattr(int, int, void *)');
  const tcflush = libc.func('int tcflush(int, int)');
  const cfmakeraw = libc.func('void cfmakeraw(void *)');
  const cfsetspeed = libc.func('int cfsetspeed(void *, unsigned int)');
  const cfgetospeed = libc.func('unsigned int cfgetospeed(void *)');
  const ioctl = libc.func('int ioctl(int, unsigned long, void *)');
  const termios = Buffer.alloc(TERMIOS_BYTES);
  const flushInput = linux ? 0 : 1;

  return {
    open() {
      const master = openSync('/dev/ptmx', OPEN_FLAGS);
      if (grantpt(master) === 0 && unlockpt(master) === 0) return { master, slavePath: String(ptsname(master)) };
      closeSync(master);
      throw new Error('the system would not unlock a pseudo-terminal');
    },
    duplicate: (descriptor) => dup(descriptor),
    resetSlave(path) {
      const slave = openSync(path, OPEN_FLAGS);
      tcgetattr(slave, termios);
      cfmakeraw(termios);
      cfsetspeed(termios, UNSET_BAUD);
      tcsetattr(slave, 0, termios);
      tcflush(slave, flushInput);
      closeSync(slave);
    },
    baudOf(master) {
      if (tcgetattr(master, termios) !== 0) return undefined;
      const speed = cfgetospeed(termios);
      let baud = linux ? (LOW_SPEEDS[speed] ?? HIGH_SPEEDS[speed - CUSTOM_SPEED - 1] ?? speed) : speed;
      if (linux && speed === CUSTOM_SPEED && ioctl(master, TCGETS2, termios) === 0)
        baud = termios.readUInt32LE(TERMIOS2_OUTPUT_SPEED);
      return baud > UNSET_BAUD ? baud : undefined;
    },
  };
}

let calls: PtyCalls | undefined;

export function unavailable(error: unknown): SecureMagError {
  const cause = /Cannot find module 'koffi'/.test(messageOf(error))
    ? 'the optional package koffi is not installed'
    : messageOf(error).split('\n')[0];
  return new SecureMagError(
    'UNAVAILABLE',
    `No virtual serial port can be made here: ${cause}`,
    'TCP still works, and so does RFC 2217.',
  );
}

export function ptyCalls(): PtyCalls {
  try {
    calls ??= bind();
    return calls;
  } catch (error) {
    throw unavailable(error);
  }
}
