import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from '@commander-js/extra-typings';
import { whole } from '../../protocol/schema.ts';
import { createReader } from '../files/create-reader.ts';
import { WINDOWS } from '../system/win32.ts';
import { assertKeyboard } from '../transports/keyboard/desktop/key-states.ts';
import { WINDOWS_DESKTOP } from '../transports/keyboard/desktop/send-input.ts';
import { X11_DESKTOP } from '../transports/keyboard/desktop/x11.ts';
import { addCardFlags, swipeOf } from './card-flags.ts';
import { addFaultFlag, faultsOf } from './fault-flags.ts';
import { addReaderFlags, checked, type FlagsOf, readerOptionsOf } from './flags.ts';
import { EXIT, note, print } from './terminal.ts';

const declare = (command: Command) =>
  addFaultFlag(addReaderFlags(addCardFlags(command)))
    .description('type a swipe into the focused window on Windows or X11, as a keyboard reader does')
    .option('--countdown <seconds>', 'time to focus the window (default 3)');
type Flags = FlagsOf<typeof declare>;

async function type(named: string | undefined, flags: Flags): Promise<void> {
  const swipe = await swipeOf(named, flags);
  const countdown = checked(flags, 'countdown', whole(0, 600)) ?? 3;
  const reader = createReader({
    interface: 'usb-keyboard',
    ...readerOptionsOf(flags),
    clock: 'manual',
    pacing: 'instant',
  });
  process.on('exit', () => reader.close());
  assertKeyboard(reader);
  for (const fault of faultsOf(flags)) reader.addFault(fault);
  const desktop = WINDOWS ? WINDOWS_DESKTOP : X11_DESKTOP;
  desktop.check();
  for (let left = countdown; left > 0; left--) {
    note(`Typing into the focused window in ${left}…`);
    await sleep(1000);
  }
  reader.setLocks(desktop.locks());
  if (reader.status().level === 4) reader.authenticate();
  const { sent, keys = [], message } = reader.swipe(...swipe);
  if (sent) await desktop.press(keys);
  else process.exitCode = EXIT.failed;
  print(message);
}

export function define(command: Command): void {
  declare(command).action(type);
}
