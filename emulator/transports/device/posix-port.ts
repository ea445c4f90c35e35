import { spawnSync } from 'node:child_process';
import { closeSync, constants, openSync, readdirSync, readFileSync, readSync, writeSync } from 'node:fs';
import { isatty } from 'node:tty';
import { attempt } from '../../../protocol/attempt.ts';
import { NO_BYTES } from '../../../protocol/bytes.ts';
import { systemCode } from '../../system/disk.ts';
import { ioctl, LINUX, libc } from '../../system/libc.ts';
import { type PortSettings, READ_BYTES, type SerialDevice } from './port.ts';

const TCOFLUSH = LINUX ? 1 : 2;
const TIOCM_CTS = 0x20;
const LOCK_EXCLUSIVE_OR_FAIL = 6;
const STTY_TIMEOUT_MS = 5000;
/** XON and XOFF pass as data, since it is the reader that acts on them. */
const RAW = ['raw', '-echo', '-iexten', '-ixon', '-ixoff', 'clocal', 'cread'];

/** Without koffi there is no result. The port still works, and CTS is left to the driver. */
const call = (signature: string, ...values: unknown[]): number | undefined => attempt(() => libc(signature)(...values));

function sttyWords({ baud, dataBits, parity, stopBits, rtsCts }: PortSettings): string[] {
  const word = (name: string, on: boolean): string => (on ? name : `-${name}`);
  const fixed = parity === 'mark' || parity === 'space';
  return [
    String(baud),
    `cs${dataBits}`,
    word('parenb', parity !== 'none'),
    word('parodd', parity === 'odd' || parity === 'mark'),
    word('cstopb', stopBits === 2),
    word('crtscts', rtsCts),
    // Only Linux has mark and space parity.
    ...(LINUX || fixed ? [word('cmspar', fixed)] : []),
  ];
}

/** Linux always has the names ttyS0 and so on, and gives type 0 to those with no hardware behind them. */
function hasUart(name: string): boolean {
  return attempt(() => readFileSync(`/sys/class/tty/${name}/type`, 'latin1').trim() !== '0') ?? false;
}

export function listPosixPorts(): string[] {
  return readdirSync('/dev')
    .filter((name) => /^(tty(USB|ACM|AMA)\d|cu\.)/.test(name) || (/^ttyS\d/.test(name) && hasUart(name)))
    .map((name) => `/dev/${name}`);
}

/**
 * `stty` sets the line, since `struct termios` differs from one system and processor to the next. It opens the port by
 * name, because a descriptor that it inherited would become blocking for us too. Gives its complaint, if any.
 */
function stty(path: string, words: string[]): string | undefined {
  const args = [LINUX ? '-F' : '-f', path, ...words];
  const { status, error, stderr } = spawnSync('stty', args, { encoding: 'utf8', timeout: STTY_TIMEOUT_MS });
  return status === 0 ? undefined : (error?.message ?? stderr.trim().split('\n')[0]);
}

export function openPosixPort(path: string): SerialDevice {
  const descriptor = openSync(path, constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK);
  const refuse = (cause: string): never => {
    closeSync(descriptor);
    throw new Error(cause);
  };
  if (!isatty(descriptor)) refuse('it is not a serial port');
  // Two programs on one port would each get some of its bytes.
  if (call('int flock(int, int)', descriptor, LOCK_EXCLUSIVE_OR_FAIL)) refuse('another program has it open');
  // A port that is not raw would echo and change bytes.
  const complaint = stty(path, RAW);
  if (complaint) refuse(`stty could not set it up: ${complaint}`);
  const scratch = Buffer.alloc(READ_BYTES);
  const unsent = (): number => attempt(() => ioctl(descriptor, 'TIOCOUTQ')) ?? 0;

  return {
    configure: (settings) => stty(path, sttyWords(settings)),
    read() {
      try {
        const count = readSync(descriptor, scratch);
        return count > 0 ? Buffer.from(scratch.subarray(0, count)) : undefined;
      } catch (error) {
        return systemCode(error) === 'EAGAIN' ? NO_BYTES : undefined;
      }
    },
    write: (bytes) => attempt(() => writeSync(descriptor, bytes)) ?? 0,
    unsent,
    clearToSend: () => ((attempt(() => ioctl(descriptor, 'TIOCMGET')) ?? TIOCM_CTS) & TIOCM_CTS) !== 0,
    close() {
      // Linux would wait up to half a minute for output that CTS holds back.
      if (unsent() > 0) call('int tcflush(int, int)', descriptor, TCOFLUSH);
      closeSync(descriptor);
    },
  };
}
