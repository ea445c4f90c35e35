import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from '@commander-js/extra-typings';
import { SecureMagError } from '../../protocol/errors.ts';
import { option } from '../../protocol/options.ts';
import { createReader } from '../files/create-reader.ts';
import { exitAfter } from '../system/process/signals.ts';
import { DESKTOP, serveDesktop } from '../transports/keyboard/desktop/serve-desktop.ts';
import { addCardFlags, swipeOf } from './card-flags.ts';
import { addReaderFlags, checked, faultsOf, readerOptionsOf } from './flags.ts';
import { EXIT, note, print } from './terminal.ts';

export function define(command: Command): void {
  addReaderFlags(addCardFlags(command))
    .description('type a swipe into the focused window on Windows or X11, as a keyboard reader does')
    .option('--countdown <seconds>', 'time to focus the window (default 3)')
    .action(async (named, flags) => {
      const swipe = swipeOf(named, flags);
      const countdown = checked(flags, 'countdown', option.whole(0, 600)) ?? 3;
      const options = readerOptionsOf(flags);
      const reader = createReader({ interface: 'usb-keyboard', pacing: 'real', ...options, clock: 'real' });
      process.on('exit', () => reader.close());
      // An orderly exit lets go of the keys that are down.
      for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) process.on(signal, () => exitAfter(signal));
      for (const fault of faultsOf(flags)) reader.addFault(fault);
      const desktop = await serveDesktop(reader);
      DESKTOP.check();
      for (let left = countdown; left > 0; left--) {
        note(`Typing into the focused window in ${left}…`);
        await sleep(1000);
      }
      const failures: string[] = [];
      reader.on('error', ({ message }) => failures.push(message));
      if (reader.status().level === 4) reader.authenticate();
      const { sent, message } = reader.swipe(...swipe);
      await reader.written();
      await desktop.close();
      reader.close();
      if (failures[0]) throw new SecureMagError('UNAVAILABLE', failures[0], '');
      if (!sent) process.exitCode = EXIT.failed;
      print(message);
    });
}
