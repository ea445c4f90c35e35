import { randomUUID } from 'node:crypto';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { SecureMagError } from '../../../protocol/errors.ts';
import { warnOfUnknownOptions } from '../../../protocol/warnings.ts';
import type { Reader } from '../../reader/types.ts';
import { atExit, cancelAtExit } from '../../system/process/at-exit.ts';
import { ProcessTree } from '../../system/process/tree.ts';
import { LOOPBACK } from '../../transports/listener.ts';
import { servePty } from '../../transports/pty/pty.ts';
import { serveTcp } from '../../transports/tcp.ts';
import type { HostUnderTest } from '../pos/types.ts';
import { acceptPosts, followLog, type Hear, lineSplitter } from './report-sources.ts';

export interface ProgramOptions {
  /** A shell command that starts the POS. Without one, the POS is running already and is never started afresh. */
  exec?: string | undefined;
  /** The reader's TCP port. Default: a free one, which the command gets in `SECUREMAG_TCP`. */
  tcp?: number | undefined;
  /** A serial port in place of TCP: at this path, or with `true` at one that the command gets in `SECUREMAG_PTY`. */
  pty?: string | boolean | undefined;
  /** The command gets what a keyboard reader types on its standard input, with Enter as a line feed. */
  typed?: boolean | undefined;
  /** A log file that holds the reports, in place of standard output. */
  log?: string | undefined;
  /** A port that takes the reports as HTTP posts. The command gets the address in `SECUREMAG_REPORT_URL`. */
  post?: number | undefined;
  /** Told where the POS is to connect and to post, once that is possible. */
  onListening?: ((addresses: Record<string, string>) => void) | undefined;
}

/** One start of the program, with all that was opened for it. */
class Program {
  hear: Hear = () => undefined;
  tree: ProcessTree | undefined;
  readonly addresses: Record<string, string> = {};
  readonly #closers: (() => unknown)[] = [];

  async open(reader: Reader, { exec, tcp, pty, typed, log, post }: ProgramOptions): Promise<void> {
    const hear: Hear = (line) => this.hear(line);
    atExit(this.close);
    if (log !== undefined) this.#closers.push(followLog(log, hear));
    if (post !== undefined) {
      const server = await acceptPosts(post, hear);
      this.#closers.push(server.close);
      this.addresses.SECUREMAG_REPORT_URL = `http://${LOOPBACK}:${server.port}/`;
    }
    if (pty) {
      const port = await servePty(reader, { path: pty === true ? join(tmpdir(), `securemag-${randomUUID()}`) : pty });
      this.#closers.push(port.close);
      this.addresses.SECUREMAG_PTY = port.path;
    } else if (!typed) {
      const listener = await serveTcp(reader, { port: tcp });
      this.#closers.push(listener.close);
      this.addresses.SECUREMAG_TCP = `${listener.host}:${listener.port}`;
    }
    if (exec === undefined) return;
    const env = { PYTHONUNBUFFERED: '1', ...process.env, ...this.addresses };
    this.tree = new ProcessTree(exec, [], { shell: true, stdio: 'pipe', env });
    // Its end is reported as a crash, so a write that finds it gone needs no word.
    this.tree.child.stdin?.on('error', () => undefined);
  }

  readonly close = async (): Promise<void> => {
    cancelAtExit(this.close);
    this.tree?.kill();
    for (const stream of this.tree?.child.stdio ?? []) stream?.destroy();
    await Promise.all(this.#closers.splice(0).map((close) => close()));
  };
}

function check({ exec, tcp, pty, typed, log, post }: ProgramOptions): void {
  const refuse = (cause: string, fix: string): never => {
    throw new SecureMagError('BAD_OPTION', cause, fix);
  };
  if ([tcp !== undefined, pty, typed].filter(Boolean).length > 1)
    refuse('The program can have only one of tcp, pty and typed', 'Leave the others out.');
  if (exec !== undefined) return;
  if (tcp === undefined && typeof pty !== 'string')
    refuse('A running program needs a port that it knows', 'Give tcp a port or pty a path, or start it with exec.');
  if (log === undefined && post === undefined)
    refuse('A running program needs a way to report', 'Give log a file or post a port.');
}

/** A program in any language: one that a command starts, or one that is running already. */
export function programHost(options: ProgramOptions): HostUnderTest {
  warnOfUnknownOptions('programHost', options, { exec: 1, tcp: 1, pty: 1, typed: 1, log: 1, post: 1, onListening: 1 });
  check(options);
  const { exec, typed, log, post, onListening } = options;
  const host: HostUnderTest<Program> = {
    keepsRunning: exec === undefined,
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
      const out = lineSplitter(log === undefined && post === undefined ? report : asLog);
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
  if (!typed) return host;
  host.reader = { interface: 'usb-keyboard' };
  host.swipe = ({ tree }, reader, card) => {
    const result = reader.swipe(card);
    tree?.child.stdin?.write((result.text ?? '').replaceAll('\r', '\n'));
    return result;
  };
  return host;
}
