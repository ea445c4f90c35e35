import type { Command } from '@commander-js/extra-typings';
import { onLauncherGone } from '../system/process/launcher.ts';
import { logTraffic, ownsTerminal, portsLine, swipeOnKeys, welcome } from './serve-console.ts';
import { addServeFlags, Emulator, type ServeFlags } from './serve-emulator.ts';
import { EXIT, print } from './terminal.ts';

async function serve(flags: ServeFlags): Promise<void> {
  const emulator = new Emulator(flags, 'usual');
  /** Asked twice, it waits no longer for the hosts. */
  const stop = (): void => {
    if (emulator.closing) process.exit();
    emulator.close().finally(() => process.exit());
  };
  const stopOnce = (): void => void (emulator.closing || stop());
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGBREAK']) process.on(signal, stop);
  onLauncherGone(stopOnce);

  const served = await emulator.start(({ reader }) => flags.quiet || logTraffic(reader));
  const { host, http, scenario } = emulator;
  const interactive = !flags.json && ownsTerminal();
  print(flags.json ? portsLine(served, http) : welcome(served, { host, http, interactive }));
  emulator.noteSurprises(served);
  if (interactive) swipeOnKeys(served.reader, stop);
  if (!scenario) return;
  if (!(await emulator.playOperator(scenario, served))) process.exitCode = EXIT.failed;
  if (flags.exit) stopOnce();
}

export function define(command: Command): void {
  addServeFlags(command.description('run a reader, with the control API and the panel')).action(serve);
}
