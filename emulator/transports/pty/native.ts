import { closeSync, constants, openSync } from 'node:fs';
import { reasonOf, SecureMagError } from '../../../protocol/errors.ts';
import { systemCode } from '../../system/disk.ts';
import { libc } from '../../system/libc.ts';

/** The few calls on a pseudo-terminal that Node lacks. */
export interface PtyCalls {
  /** Gives the master's descriptor, in packet mode, and the slave's path. */
  open(): { master: number; slavePath: string };
  /** The copy, like the original, is not inherited by a child process. */
  duplicate(descriptor: number): number;
  /** Makes the slave raw and empty, at a speed that no client asks for. */
  resetSlave(path: string): void;
  /** macOS sets a terminal up afresh at its first open. This undoes that, unless the client has made it raw itself. */
  keepRaw(master: number): void;
  /** Whether a client has claimed the slave with TIOCEXCL. The claim outlives the client. */
  isClaimed(path: string): boolean;
  /** How many bytes the client has still to read. Undefined where its claim keeps us from asking. */
  unreadBy(path: string): number | undefined;
  /** Undefined until a client has set one. */
  baudOf(master: number): number | undefined;
}

const LINUX = process.platform === 'linux';
const OPEN_FLAGS = constants.O_NOCTTY | constants.O_NONBLOCK;
/** Larger than `struct termios` on any system. */
const TERMIOS_BYTES = 256;
/** A client that changes only what a pty ignores, such as parity, would get EINVAL. From here its speed changes too. */
const UNSET_BAUD = 50;

// Linux's libc has long given speeds as codes; macOS and newer versions give the number itself.
const LOW_SPEEDS = [0, 50, 75, 110, 134, 150, 200, 300, 600, 1200, 1800, 2400, 4800, 9600, 19200, 38400];
const HIGH_SPEEDS = [57600, 115200, 230400, 460800, 500000, 576000, 921600, 1000000];
const CUSTOM_SPEED = 0o10000;
const TCGETS2 = 0x802c542a;
const TERMIOS2_OUTPUT_SPEED = 40;
const TIOCGEXCL = 0x80045440;
const { TIOCPKT, FIONREAD, F_DUPFD_CLOEXEC, TCIFLUSH } = LINUX
  ? { TIOCPKT: 0x5420, FIONREAD: 0x541b, F_DUPFD_CLOEXEC: 1030, TCIFLUSH: 0 }
  : { TIOCPKT: 0x80047470, FIONREAD: 0x4004667f, F_DUPFD_CLOEXEC: 67, TCIFLUSH: 1 };
const DARWIN_LOCAL_FLAGS = 24;
const ECHO = 0x8;
const POLLIN = 1;

/** Gives undefined where a client has claimed the slave. Read-only, so that closing it is not taken for a client's. */
function withSlave<Result>(path: string, work: (slave: number) => Result): Result | undefined {
  let slave: number;
  try {
    slave = openSync(path, OPEN_FLAGS | constants.O_RDONLY);
  } catch (error) {
    if (systemCode(error) === 'EBUSY') return undefined;
    throw error;
  }
  try {
    return work(slave);
  } finally {
    closeSync(slave);
  }
}

function bind(): PtyCalls {
  if (process.platform === 'win32') throw new Error('Windows has no pseudo-terminals of this kind');
  const grantpt = libc('int grantpt(int)');
  const unlockpt = libc('int unlockpt(int)');
  const ptsname = libc('const char *ptsname(int)');
  const fcntl = libc('int fcntl(int, int, ...)');
  const tcgetattr = libc('int tcgetattr(int, void *)');
  const tcsetattr = libc('int tcsetattr(int, int, void *)');
  const tcflush = libc('int tcflush(int, int)');
  const cfmakeraw = libc('void cfmakeraw(void *)');
  const cfsetspeed = libc('int cfsetspeed(void *, unsigned int)');
  const cfgetospeed = libc('unsigned int cfgetospeed(void *)');
  const ioctl = libc('int ioctl(int, unsigned long, ...)');
  const poll = libc('int poll(void *, unsigned long, int)');
  const termios = Buffer.alloc(TERMIOS_BYTES);
  const control = (descriptor: number, request: number, value = 0): number => {
    const argument = Int32Array.of(value);
    ioctl(descriptor, request, 'void *', argument);
    return argument[0] as number;
  };
  const makeRaw = (descriptor: number): void => {
    tcgetattr(descriptor, termios);
    cfmakeraw(termios);
    cfsetspeed(termios, UNSET_BAUD);
    tcsetattr(descriptor, 0, termios);
  };

  return {
    open() {
      const master = openSync('/dev/ptmx', OPEN_FLAGS | constants.O_RDWR);
      if (grantpt(master) !== 0 || unlockpt(master) !== 0) {
        closeSync(master);
        throw new Error('the system would not unlock a pseudo-terminal');
      }
      control(master, TIOCPKT, 1);
      return { master, slavePath: String(ptsname(master)) };
    },
    duplicate: (descriptor) => fcntl(descriptor, F_DUPFD_CLOEXEC, 'int', 0),
    resetSlave(path) {
      withSlave(path, (slave) => {
        makeRaw(slave);
        tcflush(slave, TCIFLUSH);
      });
    },
    keepRaw(master) {
      if (!LINUX && tcgetattr(master, termios) === 0 && termios.readUInt32LE(DARWIN_LOCAL_FLAGS) & ECHO)
        makeRaw(master);
    },
    isClaimed: (path) => withSlave(path, (slave) => LINUX && control(slave, TIOCGEXCL) !== 0) ?? true,
    unreadBy: (path) =>
      withSlave(path, (slave) => {
        // Linux moves bytes to the slave in the background, and a poll waits for that.
        poll(Int32Array.of(slave, POLLIN), 1, 0);
        return control(slave, FIONREAD);
      }),
    baudOf(master) {
      if (tcgetattr(master, termios) !== 0) return undefined;
      const speed = cfgetospeed(termios);
      let baud = LINUX ? (LOW_SPEEDS[speed] ?? HIGH_SPEEDS[speed - CUSTOM_SPEED - 1] ?? speed) : speed;
      if (LINUX && speed === CUSTOM_SPEED && ioctl(master, TCGETS2, 'void *', termios) === 0)
        baud = termios.readUInt32LE(TERMIOS2_OUTPUT_SPEED);
      return baud > UNSET_BAUD ? baud : undefined;
    },
  };
}

let calls: PtyCalls | undefined;

export function unavailable(error: unknown): SecureMagError {
  const cause = /Cannot find module 'koffi'/.test(reasonOf(error))
    ? 'the optional package koffi is not installed'
    : reasonOf(error).split('\n')[0];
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
