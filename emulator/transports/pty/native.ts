import { closeSync, constants, openSync, readSync } from 'node:fs';
import { reasonOf, SecureMagError } from '../../../protocol/errors.ts';
import { systemCode } from '../../system/disk.ts';
import { checkedLibc, libc, libcError } from '../../system/libc.ts';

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
const { F_DUPFD_CLOEXEC, TCIFLUSH, ...IOCTLS } = LINUX
  ? { F_DUPFD_CLOEXEC: 1030, TCIFLUSH: 0, TIOCPKT: 0x5420, FIONREAD: 0x541b }
  : { F_DUPFD_CLOEXEC: 67, TCIFLUSH: 1, TIOCPKT: 0x80047470, FIONREAD: 0x4004667f };
/** Where `c_lflag` is in `struct termios`. */
const LOCAL_FLAGS = LINUX ? 12 : 24;
const ECHO = 0x8;
const IXON = LINUX ? 0x400 : 0x200;
const POLLIN = 1;
const LOCK_SHARED_OR_FAIL = 5;

/** Read-only, so that closing it is not taken for a client's. It fails with EBUSY where a client has claimed it. */
function withSlave<Result>(path: string, work: (slave: number) => Result): Result {
  const slave = openSync(path, OPEN_FLAGS | constants.O_RDONLY);
  try {
    return work(slave);
  } finally {
    closeSync(slave);
  }
}

/** Gives undefined where a client's claim, or a lack of descriptors, keeps us out. */
function askSlave<Result>(path: string, ask: (slave: number) => Result): Result | undefined {
  try {
    return withSlave(path, ask);
  } catch {
    return undefined;
  }
}

/** The few calls on a pseudo-terminal that Node lacks. Those that set one up throw where the system refuses. */
function bind() {
  if (process.platform === 'win32') throw new Error('Windows has no pseudo-terminals of this kind');
  if (!LINUX && process.platform !== 'darwin') throw new Error(`those of ${process.platform} are not supported`);
  const grantpt = checkedLibc('int grantpt(int)');
  const unlockpt = checkedLibc('int unlockpt(int)');
  const ptsname = libc('const char *ptsname(int)');
  const fcntl = checkedLibc('int fcntl(int, int, ...)');
  const tcgetattr = checkedLibc('int tcgetattr(int, void *)');
  const tcsetattr = checkedLibc('int tcsetattr(int, int, void *)');
  const tcflush = checkedLibc('int tcflush(int, int)');
  const cfmakeraw = libc('void cfmakeraw(void *)');
  const cfsetspeed = libc('int cfsetspeed(void *, unsigned int)');
  const cfgetospeed = libc('unsigned int cfgetospeed(void *)');
  const ioctl = libc('int ioctl(int, unsigned long, ...)');
  const poll = libc('int poll(void *, unsigned long, int)');
  const flock = libc('int flock(int, int)');
  const termios = Buffer.alloc(TERMIOS_BYTES);
  const control = (descriptor: number, name: keyof typeof IOCTLS, value = 0): number => {
    const argument = Int32Array.of(value);
    if (ioctl(descriptor, IOCTLS[name], 'void *', argument) === -1) throw libcError(name);
    return argument[0] as number;
  };
  /** The copy, like the original, is not inherited by a child process. */
  const duplicate = (descriptor: number): number => fcntl(descriptor, F_DUPFD_CLOEXEC, 'int', 0);
  /** Only root gets past a claim and has to ask. A system that cannot answer is still of use. */
  const hasClaim = (slave: number, claim = new Int32Array(1)): boolean =>
    LINUX && ioctl(slave, TIOCGEXCL, 'void *', claim) === 0 && claim[0] !== 0;
  /** On macOS, doing this through the master would discard what the client has written. */
  const makeRaw = (slave: number): void => {
    tcgetattr(slave, termios);
    cfmakeraw(termios);
    // musl takes only the code, and macOS only the number.
    if (cfsetspeed(termios, UNSET_BAUD) !== 0 && cfsetspeed(termios, LOW_SPEEDS.indexOf(UNSET_BAUD)) !== 0)
      throw libcError('cfsetspeed');
    tcsetattr(slave, 0, termios);
  };

  return {
    /** macOS resets a terminal to echo and line editing at each first open, and drops unread input at the last close. */
    forgetsOnClose: !LINUX,
    /** Gives the master's descriptor, in packet mode, and the slave's path. */
    open(): { master: number; slavePath: string } {
      const master = openSync('/dev/ptmx', OPEN_FLAGS | constants.O_RDWR);
      try {
        grantpt(master);
        unlockpt(master);
        control(master, 'TIOCPKT', 1);
        const name = ptsname(master);
        if (!name) throw libcError('ptsname');
        return { master, slavePath: String(name) };
      } catch (error) {
        closeSync(master);
        throw error;
      }
    },
    duplicate,
    /** Makes the slave raw and empty, at a speed that no client asks for. */
    resetSlave: (path: string): void =>
      withSlave(path, (slave) => {
        makeRaw(slave);
        tcflush(slave, TCIFLUSH);
      }),
    /** Opens the slave, and makes it raw unless a client has. */
    holdSlave: (path: string): number | undefined =>
      askSlave(path, (slave) => {
        tcgetattr(slave, termios);
        if (termios.readUInt32LE(LOCAL_FLAGS) & ECHO) makeRaw(slave);
        return duplicate(slave);
      }),
    /** Whether a client has claimed the slave with TIOCEXCL. The claim outlives the client. */
    isClaimed: (path: string): boolean => askSlave(path, hasClaim) ?? true,
    isLocked: (path: string): boolean =>
      askSlave(path, (slave) => hasClaim(slave) || flock(slave, LOCK_SHARED_OR_FAIL) !== 0) ?? true,
    emptySlave: (path: string): void => void askSlave(path, (slave) => tcflush(slave, TCIFLUSH)),
    hasXonXoff: (master: number): boolean => tcgetattr(master, termios) === 0 && (termios.readUInt32LE(0) & IXON) !== 0,
    /** How many bytes the client has still to read. */
    unreadBy: (path: string): number | undefined =>
      askSlave(path, (slave) =>
        // Linux moves bytes to the slave in the background, and a poll waits for that. A signal can cut it short.
        poll(Int32Array.of(slave, POLLIN), 1, 0) === -1 ? undefined : control(slave, 'FIONREAD'),
      ),
    /** Undefined until a client has set one. */
    baudOf(master: number): number | undefined {
      tcgetattr(master, termios);
      const speed = cfgetospeed(termios);
      let baud = LINUX ? (LOW_SPEEDS[speed] ?? HIGH_SPEEDS[speed - CUSTOM_SPEED - 1] ?? speed) : speed;
      if (LINUX && speed === CUSTOM_SPEED && ioctl(master, TCGETS2, 'void *', termios) === 0)
        baud = termios.readUInt32LE(TERMIOS2_OUTPUT_SPEED);
      return baud > UNSET_BAUD ? baud : undefined;
    },
  };
}

export type PtyCalls = ReturnType<typeof bind>;

/** A sandbox may have terminals that never say when the slave is closed, so that a client would always seem to be there. */
function checkHangUp(calls: PtyCalls): void {
  const { master, slavePath } = calls.open();
  try {
    calls.resetSlave(slavePath);
    while (readSync(master, Buffer.alloc(1)) > 0);
  } catch (error) {
    if (systemCode(error) === 'EAGAIN') throw new Error('the system does not say when a program closes one');
    if (systemCode(error) !== 'EIO') throw error;
  } finally {
    closeSync(master);
  }
}

let checked: PtyCalls | undefined;

export function unavailable(error: unknown): SecureMagError {
  const lacking = systemCode(error) === 'ENOTTY' ? ', as it does in a sandbox such as gVisor' : '';
  const full = systemCode(error) === 'ENOSPC' && 'the system has no pseudo-terminal left';
  const cause = full || reasonOf(error).split('\n')[0];
  const fix = error instanceof SecureMagError ? `${error.fix} ` : '';
  const reason = `No virtual serial port can be made here: ${cause}${lacking}`;
  return new SecureMagError('UNAVAILABLE', reason, `${fix}TCP still works, and so does RFC 2217.`);
}

export function ptyCalls(): PtyCalls {
  if (checked) return checked;
  try {
    const calls = bind();
    checkHangUp(calls);
    checked = calls;
    return calls;
  } catch (error) {
    throw unavailable(error);
  }
}
