import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { serveRfc2217, serveTcp } from '../../emulator/index.ts';
import { RUNNING_CLOCK, WALL_CLOCK } from '../../emulator/system/wall-clock.ts';
import { closing, run, start } from '../command.ts';
import { newReader } from '../support.ts';
import { newPty } from '../transports/hosts.ts';

/** Debian's own, which has python3-serial. */
const PYTHON = '/usr/bin/python3';
const SALES = 40;

const ADDRESSES = {
  'the pty': async (reader) => closing(await newPty(reader)).path,
  TCP: async (reader) => `socket://127.0.0.1:${closing(await serveTcp(reader)).port}`,
  'RFC 2217': async (reader) => `rfc2217://127.0.0.1:${closing(await serveRfc2217(reader)).port}`,
};

const python = (code) => [PYTHON, '-c', `import serial, socket, sys, time\n${code}`];
/** Each POS prints "open" once it has set its port up, and then the track that it has read. */
const pyserial = (settings = '', first = 'pass') =>
  python(`for _ in range(${SALES}):
    with serial.serial_for_url(sys.argv[1], timeout=20, ${settings}) as port:
        ${first}
        print("open", flush=True)
        print(port.read_until(b"\\r").decode().strip(), flush=True)`);
const pythonSocket = python(`for _ in range(${SALES}):
    with socket.create_connection(("127.0.0.1", int(sys.argv[1].split(":")[-1])), 20) as port:
        print("open", flush=True)
        print(port.makefile(newline="\\r").readline().strip(), flush=True)`);
const serialport = [
  process.execPath,
  '--input-type=module',
  '-e',
  `import { once } from 'node:events';
  import { ReadlineParser, SerialPort } from 'serialport';
  for (let sale = 0; sale < ${SALES}; sale++) {
    const port = new SerialPort({ path: process.argv[1], baudRate: 9600 });
    await once(port, 'open');
    console.log('open');
    console.log(...(await once(port.pipe(new ReadlineParser({ delimiter: '\\r' })), 'data')));
    await new Promise((resolve) => port.close(resolve));
  }`,
];

/** Stops the emulator's waits for a POS's set-up until `isSetUp` resolves, so that a slow POS cannot outlast them. */
function holdWaits(isSetUp) {
  const after = vi.spyOn(RUNNING_CLOCK, 'after').mockImplementation((ms, callback) => {
    let cancelled = false;
    void isSetUp().then(() => WALL_CLOCK.after(ms, () => cancelled || callback()));
    return { cancel: () => (cancelled = true) };
  });
  onTestFinished(() => after.mockRestore());
}

describe('a POS that opens the port for each sale', () => {
  it.each([
    ['pyserial', 'the pty', pyserial()],
    ['pyserial with a lock and a flush of its own', 'the pty', pyserial('exclusive=True', 'port.reset_input_buffer()')],
    ['npm serialport', 'the pty', serialport],
    ['a plain socket', 'TCP', pythonSocket],
    ['pyserial', 'TCP', pyserial()],
    ['pyserial with a flush of its own', 'RFC 2217', pyserial('', 'port.reset_input_buffer()')],
  ])('loses no swipe that waits for a new host: %s on %s', async (_, connection, [program, ...words]) => {
    const reader = newReader();
    const pos = start(program, [...words, await ADDRESSES[connection](reader)]);
    const tracks = Array.from({ length: SALES }, (_, sale) => `${1000 + sale}`);
    const opened = (times) => pos.stdout.match(new RegExp(`(open[^o]*){${times}}`));
    let isSetUp = opened(1);
    holdWaits(() => isSetUp);
    for (const [sale, track2] of tracks.entries()) {
      await reader.until('new-host', { timeoutMs: 60_000 });
      isSetUp = opened(sale + 2);
      reader.swipe({ track2 });
      expect(await reader.written()).toBe(true);
    }
    expect([await pos.ended, `${pos.stdout.held}`]).toEqual([0, tracks.map((track) => `open\n;${track}?\n`).join('')]);
    expect(reader.warnings()).toEqual([]);
  });
});

describe('pyserial that flushes the pty some time after it has opened it', () => {
  it.each([
    ['is warned of', '', {}, ['swipe-not-read']],
    ['is warned of in the middle of a swipe', '', { pacing: 'real' }, ['swipe-not-read']],
    ['is not warned of if it has read', 'port.read(81)', {}, []],
  ])('%s', async (_, first, options, codes) => {
    const reader = newReader(options);
    const [program, ...words] = python(`port = serial.Serial(sys.argv[1])
input()
${first}
port.reset_input_buffer()
print("flushed", flush=True)
input()`);
    const pos = start(program, [...words, await ADDRESSES['the pty'](reader)]);
    await reader.hostConnected();
    reader.swipe();
    reader.advanceClock(20);
    await reader.written();
    pos.child.stdin.write('\n');
    await pos.stdout.match(/flushed/);
    reader.advanceClock(1000);
    await reader.written();
    expect(reader.warnings().map(({ code }) => code)).toEqual(codes);
  });
});

it.each([
  ['TIOCEXCL', 'fcntl.ioctl(port, termios.TIOCEXCL)', /Device or resource busy/],
  ['flock', 'fcntl.flock(port, fcntl.LOCK_EX | fcntl.LOCK_NB)', /Resource temporarily unavailable/],
])('refuses a second program after a swipe, while the first holds the pty with %s', async (_, lock, refusal) => {
  const reader = newReader();
  const path = await ADDRESSES['the pty'](reader);
  // Root is exempt from a claim through one capability. Without it, root is as any other user.
  const asUser = process.getuid() === 0 ? ['setpriv', '--bounding-set', '-sys_admin', '--inh-caps', '-sys_admin'] : [];
  const code = `import fcntl, os, termios
port = os.open(sys.argv[1], os.O_RDWR | os.O_NOCTTY)
${lock}
print("open", flush=True)
sys.stdin.read()`;
  const words = [...asUser, ...python(code), path];
  const first = start('env', words);
  await first.stdout.match(/open/);
  reader.swipe();
  await reader.written();
  expect(await run('env', words)).toMatchObject({ status: 1, stderr: expect.stringMatching(refusal) });
  first.child.stdin.end();
  await reader.until('disconnected');
  expect(await run('env', words)).toMatchObject({ status: 0, stdout: 'open\n' });
});
