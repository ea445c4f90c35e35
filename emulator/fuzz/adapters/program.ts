import { misuse, SecureMagError } from '../../../protocol/errors.ts';
import { checkKnownOptions, type OptionsOf, option } from '../../../protocol/options.ts';
import { GATEWAY_OPTIONS } from '../../gateway/options.ts';
import type { Reader } from '../../reader/types.ts';
import { atExit, cancelAtExit } from '../../system/process/at-exit.ts';
import { ProcessTree } from '../../system/process/tree.ts';
import { servePty } from '../../transports/pty/pty.ts';
import { serveTcp } from '../../transports/tcp.ts';
import { switchOr } from '../pos/options.ts';
import type { HostUnderTest } from '../pos/types.ts';
import { acceptPosts, followLog, type Hear, lineSplitter, watchGateway } from './report-sources.ts';

export const PROGRAM_OPTIONS = {
  /** A shell command that starts the POS. Without one, the POS is running already and is never started afresh. */
  exec: option.text(0, 1 << 20, 'a shell command; it connects to SECUREMAG_TCP and prints a JSON line for each swipe'),
  /** The reader's TCP port. Default: a free one, which the command gets in `SECUREMAG_TCP`. */
  tcp: option.whole(0, 65535, 'a fixed port for the reader; without --exec, for a POS that is running already'),
  /** A serial port in place of TCP: at this path, or with `true` at one that the command gets in `SECUREMAG_PTY`. */
  pty: switchOr(option.text(0, 4096), 'give the POS a serial port in place of TCP: at this path, or in SECUREMAG_PTY'),
  /** The command gets what a keyboard reader types on its standard input, with Enter as a line feed. */
  typed: option.flag('give the command what a keyboard reader types, on its standard input'),
  /** A keyboard reader types into the focused window. */
  desktop: option.flag('type each swipe into the focused window'),
  /** A log file that holds the reports, in place of standard output. */
  log: option.text(0, 4096, "read the POS's reports from the end of this file"),
  /** A port that takes the reports as HTTP posts. The command gets the address in `SECUREMAG_REPORT_URL`. */
  post: option.whole(0, 65535, "take the POS's reports as HTTP posts to this port"),
  /** The POS's requests to a mock gateway, with these options, are its reports. It gets the URL in `SECUREMAG_GATEWAY`. */
  gateway: switchOr(option.fields(GATEWAY_OPTIONS)),
  /** Told where the POS is to connect and to post, once that is possible. */
  onListening: option.callback<(addresses: Record<string, string>) => void>(),
};
export interface ProgramOptions extends OptionsOf<typeof PROGRAM_OPTIONS> {}

/** One start of the program, with all that was opened for it. */
class Program {
  hear: Hear = () => undefined;
  tree: ProcessTree | undefined;
  readonly addresses: Record<string, string> = {};
  readonly #opened: { close(): unknown }[] = [];

  async open(reader: Reader, { exec, tcp, pty, typed, desktop, log, post, gateway }: ProgramOptions): Promise<void> {
    const hear: Hear = (line) => this.hear(line);
    atExit(this.close);
    const { addresses } = this;
    if (log !== undefined) this.#keep(followLog(log, hear));
    if (post !== undefined) addresses.SECUREMAG_REPORT_URL = this.#keep(await acceptPosts(post, hear)).url;
    if (gateway) addresses.SECUREMAG_GATEWAY = this.#keep(await watchGateway(gateway, reader, hear)).url;
    if (desktop) {
      const { serveDesktop } = await import('../../transports/keyboard/desktop/serve-desktop.ts');
      this.#keep(await serveDesktop(reader));
    } else if (pty) {
      const path = pty === true ? undefined : pty;
      addresses.SECUREMAG_PTY = this.#keep(await servePty(reader, { path })).path;
    } else if (!typed) {
      const { host, port } = this.#keep(await serveTcp(reader, { port: tcp }));
      addresses.SECUREMAG_TCP = `${host}:${port}`;
    }
    if (exec === undefined) return;
    const env = { PYTHONUNBUFFERED: '1', ...process.env, ...addresses };
    this.tree = new ProcessTree(exec, [], { shell: true, stdio: 'pipe', env });
    // Its end is reported as a crash, so a write that finds it gone needs no word.
    this.tree.child.stdin?.on('error', () => undefined);
  }

  readonly close = async (): Promise<void> => {
    cancelAtExit(this.close);
    this.tree?.kill();
    for (const stream of this.tree?.child.stdio ?? []) stream?.destroy();
    await Promise.all(this.#opened.splice(0).map((each) => each.close()));
  };

  #keep<Opened extends { close(): unknown }>(opened: Opened): Opened {
    this.#opened.push(opened);
    return opened;
  }
}

function check({ exec, tcp, pty, typed, desktop, log, post, gateway }: ProgramOptions): void {
  if ([tcp !== undefined, pty, typed, desktop].filter(Boolean).length > 1)
    misuse('The program can have only one of tcp, pty, typed and desktop', 'Leave the others out.');
  if (gateway && (log ?? post) !== undefined)
    misuse("With a gateway, the POS's requests are its reports", 'Leave log and post out.');
  if (exec !== undefined) return;
  if (tcp === undefined && typeof pty !== 'string' && !desktop)
    misuse('A running program needs a port that it knows', 'Give tcp a port or pty a path, or start it with exec.');
  if (log === undefined && post === undefined && !gateway)
    misuse('A running program needs a way to report', 'Give log a file, post a port, or a gateway.');
}

function whyAlone({ tcp, pty, desktop, log, post, gateway }: ProgramOptions): string | undefined {
  if (desktop) return 'only one window has the focus';
  const fixed = tcp || post || log || typeof pty === 'string' || (typeof gateway === 'object' && gateway.port);
  return fixed ? 'the copies would share a fixed port or file' : undefined;
}

/** A program in any language: one that a command starts, or one that is running already. */
export function programHost(given: ProgramOptions): HostUnderTest {
  const options = checkKnownOptions(PROGRAM_OPTIONS, given, 'programHost');
  check(options);
  const { exec, typed, desktop, log, post, gateway, onListening } = options;
  const host: HostUnderTest<Program> = {
    keepsRunning: exec === undefined,
    whyAlone: whyAlone(options),
    needsFocus: desktop,
    reportsInLog: log !== undefined,
    async start(reader) {
      const program = new Program();
      await program.open(reader, options).catch(async (error: unknown) => {
        await program.close();
        throw error;
      });
      onListening?.(program.addresses);
      return program;
    },
    observe(program, report, crashed, asLog) {
      program.hear = report;
      const child = program.tree?.child;
      if (!child) return;
      const out = lineSplitter(log === undefined && post === undefined && !gateway ? report : asLog);
      const errors = lineSplitter(asLog);
      child.stdout?.setEncoding('utf8').on('data', out);
      child.stderr?.setEncoding('utf8').on('data', errors);
      child.on('error', ({ message }) => crashed(message));
      child.on('close', (code, signal) => {
        for (const finish of [out, errors]) finish();
        crashed(signal ? `it was ended by ${signal}` : `it exited with status ${code}`);
      });
    },
    stop: (program) => program.close(),
  };
  if (!typed && !desktop) return host;
  host.reader = { interface: 'usb-keyboard' };
  host.swipe = async ({ tree }, reader, card, motion) => {
    const result = reader.swipe(card, motion);
    if (typed) tree?.child.stdin?.write((result.text ?? '').replaceAll('\r', '\n'));
    else if (result.sent && !(await reader.written()))
      throw new SecureMagError('UNAVAILABLE', 'The desktop took no keys', 'Try "securemag type" to see why.');
    return result;
  };
  return host;
}
