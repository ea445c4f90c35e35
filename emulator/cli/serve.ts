import type { Command } from '@commander-js/extra-typings';
import { onLauncherGone } from '../system/process/launcher.ts';
import { logErrors, logSale, logTraffic, ownsTerminal, portsLine, swipeOnKeys, welcome } from './serve-console.ts';
import { addServeFlags, Emulator, type ServeFlags } from './serve-emulator.ts';
import { EXIT, noteLast, print } from './terminal.ts';

async function serve(flags: ServeFlags & { exitWithStdin?: true }): Promise<void> {
  const emulator = new Emulator(flags, 'usual');
  /** Asked twice, it waits no longer for the hosts. */
  const stop = (): void => {
    emulator.operator?.stop('The emulator was stopped');
    const exit = (): never => process.exit(emulator.failed ? EXIT.failed : 0);
    if (emulator.closing) exit();
    emulator
      .close()
      .then(() => noteLast(emulator.warnings.lines()))
      .finally(exit);
  };
  const stopOnce = (): void => void (emulator.closing || stop());
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGBREAK']) process.on(signal, stop);
  onLauncherGone(stopOnce);
  if (flags.exitWithStdin) process.stdin.on('end', stopOnce).on('error', stopOnce).resume();

  const served = await (flags.quiet ? emulator.start(logErrors) : emulator.start(logTraffic, logSale));
  const interactive = !flags.json && !flags.exitWithStdin && ownsTerminal();
  print(flags.json ? portsLine(served, emulator) : welcome(served, emulator, interactive));
  emulator.noteSurprises(served);
  if (interactive) swipeOnKeys(served.reader, stop);
  await emulator.operator?.play(served.reader);
  if (flags.exit) stopOnce();
}

export function define(command: Command): void {
  addServeFlags(command.description('run a reader, with the control API and the panel'))
    .option('--exit-with-stdin', 'stop when standard input closes, as it does when a parent process dies')
    .action(serve);
}
