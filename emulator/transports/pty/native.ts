import { closeSync, constants, openSync, readSync } from 'node:fs';
import { attempt } from '../../../protocol/attempt.ts';
import { systemCode } from '../../system/disk.ts';
import { checkedLibc, IOCTL, ioctl, LINUX, libc, libcError } from '../../system/libc.ts';

const OPEN_FLAGS = constants.O_NOCTTY | constants.O_NONBLOCK;
/** Larger than `struct termios` on any system. */
const TERMIOS_BYTES = 256;
/** A client that changes only what a pty ignores, such as parity, would get EINVAL. From here its speed changes too. */
export const UNSET_BAUD = 50;

// Linux's libc has long given speeds as codes; macOS and newer versions give the number itself.
const LOW_SPEEDS = [0, 50, 75, 110, 134, 150, 200, 300, 600, 1200, 1800, 2400, 4800, 9600, 19200, 38400];
const HIGH_SPEEDS = [57600, 115200, 230400, 460800, 500000, 576000, 921600, 1000000];
const CUSTOM_SPEED = 0o10000;
const TCGETS2 = 0x802c542a;
const TERMIOS2_OUTPUT_SPEED = 40;
const { F_DUPFD_CLOEXEC, TCIFLUSH, IXON } = LINUX
  ? { F_DUPFD_CLOEXEC: 1030, TCIFLUSH: 0, IXON: 0x400 }
  : { F_DUPFD_CLOEXEC: 67, TCIFLUSH: 1, IXON: 0x200 };
/** Where `c_lflag` is in `struct termios`. */
const LOCAL_FLAGS = LINUX ? 12 : 24;
const ECHO = 0x8;
const POLLIN = 1;
const LOCK_SHARED_OR_FAIL = 5;

/** The copy, like the original, is not inherited by a child process. */
export const duplicate = (descriptor: number): number =>
  checkedLibc('int fcntl(int, int, ...)')(descriptor, F_DUPFD_CLOEXEC, 'int', 0);

const flushInput = (slave: number): number => checkedLibc('int tcflush(int, int)')(slave, TCIFLUSH);

/** Only root gets past a claim and has to ask. A system that cannot answer is still of use. */
const hasClaim = (slave: number): boolean => LINUX && Boolean(attempt(() => ioctl(slave, 'TIOCGEXCL')));

const hasFlock = (slave: number): boolean => libc('int flock(int, int)')(slave, LOCK_SHARED_OR_FAIL) !== 0;

function termiosOf(descriptor: number): Buffer {
  const termios = Buffer.alloc(TERMIOS_BYTES);
  checkedLibc('int tcgetattr(int, void *)')(descriptor, termios);
  return termios;
}

/** On macOS, doing this through the master would discard what the client has written. */
function makeRaw(slave: number): void {
  const termios = termiosOf(slave);
  libc('void cfmakeraw(void *)')(termios);
  const takes = (speed: number): boolean => libc('int cfsetspeed(void *, unsigned int)')(termios, speed) === 0;
  // musl takes only the code, and macOS only the number.
  if (!takes(UNSET_BAUD) && !takes(LOW_SPEEDS.indexOf(UNSET_BAUD))) throw libcError('cfsetspeed');
  checkedLibc('int tcsetattr(int, int, void *)')(slave, 0, termios);
}

function baudOf(master: number): number {
  const termios = termiosOf(master);
  const speed = libc('unsigned int cfgetospeed(void *)')(termios);
  if (!LINUX) return speed;
  if (speed === CUSTOM_SPEED && libc(IOCTL)(master, TCGETS2, 'void *', termios) === 0)
    return termios.readUInt32LE(TERMIOS2_OUTPUT_SPEED);
  return LOW_SPEEDS[speed] ?? HIGH_SPEEDS[speed - CUSTOM_SPEED - 1] ?? speed;
}

/** Linux moves bytes to the slave in the background, and a poll waits for that. A signal can cut it short, and then it throws. */
function unreadAt(slave: number): number {
  checkedLibc('int poll(void *, unsigned long, int)')(Int32Array.of(slave, POLLIN), 1, 0);
  return ioctl(slave, 'FIONREAD');
}

/** Puts the master in packet mode, and gives the slave's path. It closes the master where the system refuses. */
function unlock(master: number): string {
  try {
    checkedLibc('int grantpt(int)')(master);
    checkedLibc('int unlockpt(int)')(master);
    ioctl(master, 'TIOCPKT', 1);
    const name = libc('const char *ptsname(int)')(master);
    if (!name) throw libcError('ptsname');
    return String(name);
  } catch (error) {
    closeSync(master);
    throw error;
  }
}

/** A new pseudo-terminal, with the few calls on it that Node lacks. */
export function openPty() {
  const master = openSync('/dev/ptmx', OPEN_FLAGS | constants.O_RDWR);
  const slavePath = unlock(master);
  /** Read-only, so that closing it is not taken for a client's. It fails with EBUSY where a client has claimed it. */
  const withSlave = <Result>(work: (slave: number) => Result): Result => {
    const slave = openSync(slavePath, OPEN_FLAGS | constants.O_RDONLY);
    try {
      return work(slave);
    } finally {
      closeSync(slave);
    }
  };
  /** Gives undefined where a client's claim, or a lack of descriptors, keeps us out. */
  const askSlave = <Result>(ask: (slave: number) => Result): Result | undefined => attempt(() => withSlave(ask));

  return {
    master,
    slavePath,
    /** macOS resets a terminal to echo and line editing at each first open, and drops unread input at the last close. */
    forgetsOnClose: !LINUX,
    /** Makes the slave raw and empty, at a speed that no client asks for. */
    reset: (): void =>
      withSlave((slave) => {
        makeRaw(slave);
        flushInput(slave);
      }),
    /** Opens the slave, and makes it raw unless a client has. */
    hold: (): number | undefined =>
      askSlave((slave) => {
        if (termiosOf(slave).readUInt32LE(LOCAL_FLAGS) & ECHO) makeRaw(slave);
        return duplicate(slave);
      }),
    /** Whether a client has claimed the slave with TIOCEXCL. The claim outlives the client. */
    isClaimed: (): boolean => askSlave(hasClaim) ?? true,
    isLocked: (): boolean => askSlave((slave) => hasClaim(slave) || hasFlock(slave)) ?? true,
    empty: (): void => void askSlave(flushInput),
    hasXonXoff: (): boolean => (termiosOf(master).readUInt32LE(0) & IXON) !== 0,
    /** How many bytes the client has still to read. */
    unread: (): number | undefined => askSlave(unreadAt),
    baud: (): number => baudOf(master),
  };
}

export type NativePty = ReturnType<typeof openPty>;

/** Throws the reason why this system's pseudo-terminals will not do, if there is one. */
export function checkPtys(): void {
  if (process.platform === 'win32') throw new Error('Windows has no pseudo-terminals of this kind');
  if (!LINUX && process.platform !== 'darwin') throw new Error(`those of ${process.platform} are not supported`);
  const { master, reset } = openPty();
  try {
    reset();
    while (readSync(master, Buffer.alloc(1)) > 0);
  } catch (error) {
    // A sandbox may never say when the slave is closed, so that a client would always seem to be there.
    if (systemCode(error) === 'EAGAIN') throw new Error('the system does not say when a program closes one');
    if (systemCode(error) !== 'EIO') throw error;
  } finally {
    closeSync(master);
  }
}
