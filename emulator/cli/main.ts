#!/usr/bin/env node
import { Command, CommanderError } from '@commander-js/extra-typings';
import { misuse } from '../../protocol/errors.ts';
import { TEST_BDK } from '../../protocol/security/test-keys.ts';
import { visible } from '../../protocol/text.ts';
import { packageVersion } from '../files/package-files.ts';
import { exitFailing, fail } from './failure.ts';
import { EXIT, note, write } from './terminal.ts';

/** Loaded on demand, so that a short command does not pay for the servers. */
const COMMANDS: Record<string, () => Promise<{ define(command: Command): void }>> = {
  serve: () => import('./serve.ts'),
  exec: () => import('./exec.ts'),
  swipe: () => import('./swipe.ts'),
  play: () => import('./play.ts'),
  status: async () => ({ define: (await import('./status.ts')).defineStatus }),
  send: () => import('./send.ts'),
  fault: () => import('./fault.ts'),
  clock: async () => ({ define: (await import('./status.ts')).defineClock }),
  power: async () => ({ define: (await import('./status.ts')).definePower }),
  emit: () => import('./emit.ts'),
  decode: () => import('./decode.ts'),
  type: () => import('./type.ts'),
  cards: () => import('./cards.ts'),
  clone: () => import('./clone.ts'),
  run: () => import('./run.ts'),
  learn: () => import('./learn.ts'),
  trainer: () => import('./trainer.ts'),
  fuzz: () => import('./fuzz.ts'),
  doctor: () => import('./doctor.ts'),
};

/** What `--state "$FILE"` becomes where the variable is not set. */
function refuseEmptyNames(command: Command): void {
  for (const option of command.options) {
    const [, kind] = /[<[](file|path|folder|command|address|url)[>\]]/.exec(option.flags) ?? [];
    if (!kind || ![command.getOptionValue(option.attributeName())].flat().includes('')) continue;
    misuse(`${option.long} is empty`, `Give it the ${kind}, or leave it out.`);
  }
}

async function main(): Promise<void> {
  const program = new Command('securemag')
    .description('An emulator of the ID TECH SecureMag magstripe reader')
    .addHelpText('after', `\nUnless --bdk names another, swipes are encrypted under the test BDK ${TEST_BDK}.`)
    .exitOverride()
    .configureOutput({
      writeOut: (text) => write(text),
      writeErr: (text) => note(text.trimEnd()),
      outputError: (text) => note(text.trimEnd().split('\n').map(visible).join('\n')),
    })
    .hook('preAction', (_, command) => refuseEmptyNames(command as Command))
    .showHelpAfterError('(--help lists what it takes)');
  const [, , asked = ''] = process.argv;
  const known = Object.hasOwn(COMMANDS, asked);
  if (!known) program.version(packageVersion());
  for (const [name, load] of Object.entries(COMMANDS)) {
    if (!known || name === asked) (await load()).define(program.command(name));
  }
  await program.parseAsync();
}

process.on('uncaughtException', fail);

const nodesPrinters = process.listeners('warning');
process.removeAllListeners('warning').on('warning', (warning) => {
  if (warning.name === 'SecureMagWarning') note(`securemag: warning: ${visible(warning.message)}`);
  else for (const printer of nodesPrinters) printer(warning);
});

main().catch((error: unknown) => {
  if (!(error instanceof CommanderError)) fail(error);
  // Help and the version end this way too.
  if (error.exitCode !== 0) exitFailing(error.message, EXIT.misuse);
});
