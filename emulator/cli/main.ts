#!/usr/bin/env node
import { Command, CommanderError } from '@commander-js/extra-typings';
import { type ErrorCode, SecureMagError } from '../../protocol/errors.ts';
import { TEST_BDK } from '../../protocol/security/test-keys.ts';
import { visible } from '../../protocol/text.ts';
import { packageVersion } from '../files/package-files.ts';
import { systemCode } from '../system/disk.ts';
import { EXIT, note } from './terminal.ts';

/** Loaded on demand, so that a short command does not pay for the servers. */
const COMMANDS: Record<string, () => Promise<{ define(command: Command): void }>> = {
  serve: () => import('./serve.ts'),
  exec: () => import('./exec.ts'),
  swipe: () => import('./swipe.ts'),
  status: () => import('./status.ts'),
  send: () => import('./send.ts'),
  fault: () => import('./fault.ts'),
  clock: () => import('./clock.ts'),
  power: () => import('./power.ts'),
  emit: () => import('./emit.ts'),
  decode: () => import('./decode.ts'),
  type: () => import('./type.ts'),
  cards: () => import('./cards.ts'),
  run: () => import('./run.ts'),
  learn: () => import('./learn.ts'),
  trainer: () => import('./trainer.ts'),
  fuzz: () => import('./fuzz.ts'),
  doctor: () => import('./doctor.ts'),
};

/** The command was used rightly, and the world did not go along. */
const FAILURES: ErrorCode[] = [
  'REFUSED',
  'BAD_REPLY',
  'WRONG_KEY',
  'TIMEOUT',
  'DISCONNECTED',
  'UNAVAILABLE',
  'INTERNAL',
];

async function main(): Promise<void> {
  const program = new Command('securemag')
    .description('An emulator of the ID TECH SecureMag magstripe reader')
    .addHelpText('after', `\nUnless --bdk names another, swipes are encrypted under the test BDK ${TEST_BDK}.`)
    .exitOverride()
    .configureOutput({ outputError: (text) => note(text.trimEnd().split('\n').map(visible).join('\n')) })
    .showHelpAfterError('(--help lists what it takes)');
  const [, , asked = ''] = process.argv;
  const known = Object.hasOwn(COMMANDS, asked);
  if (!known) program.version(packageVersion());
  for (const [name, load] of Object.entries(COMMANDS)) {
    if (!known || name === asked) (await load()).define(program.command(name));
  }
  await program.parseAsync();
}

process.on('uncaughtException', (error) => {
  // As in `securemag emit --count 9999 | head`.
  if (systemCode(error) === 'EPIPE') process.exit();
  note(error.stack ?? String(error));
  process.exit(EXIT.failed);
});

main().catch((error: unknown) => {
  if (error instanceof CommanderError) process.exit(error.exitCode === 0 ? 0 : EXIT.misuse);
  if (!(error instanceof SecureMagError)) throw error;
  note(`securemag: ${visible(error.reason)}.\n${visible(error.fix)}`);
  process.exit(FAILURES.includes(error.code) ? EXIT.failed : EXIT.misuse);
});
