import type { Command } from 'commander';
import { ACK, ETX, fromHex, parseHex, STX, spacedHex, toHex } from '../../protocol/bytes.ts';
import { bodyOf, hasGoodLrc } from '../../protocol/commands/frames.ts';
import { COMMAND_NAMES, NAMED_COMMANDS } from '../../protocol/host/commands.ts';
import { findWord } from '../../protocol/spelling.ts';
import { visible } from '../../protocol/text.ts';
import type { ExchangeAnswer } from '../control/answers.ts';
import type { Flags } from './flags.ts';
import { addRemoteFlags, call } from './remote.ts';
import { EXIT, fieldTable, jsonLine, print } from './terminal.ts';

function bodyNamed(text: string): Buffer {
  const name = findWord(text, COMMAND_NAMES);
  const bytes = name ? NAMED_COMMANDS[name] : parseHex(text);
  // No command is 02, so this is a whole frame, copied from the manual.
  return bytes[0] === STX && bytes.at(-2) === ETX && hasGoodLrc(bytes) ? bodyOf(bytes) : bytes;
}

export function define(command: Command): void {
  addRemoteFlags(command)
    .description('send a command to a running emulator, and explain the reply')
    .argument('<hex...>', `the body, without STX, ETX and LRC; or one of ${COMMAND_NAMES.join(', ')}`)
    .action(async (words: string[], flags: Flags) => {
      const answer = await call<ExchangeAnswer>(flags, 'POST', '/send', { body: toHex(bodyNamed(words.join(' '))) });
      const [sent, reply] = [fromHex(answer.command), fromHex(answer.reply)];
      const lines = [`sent   ${spacedHex(sent)}`, `reply  ${spacedHex(reply)}`, visible(answer.summary)];
      print(flags.json ? jsonLine(answer) : [...lines, fieldTable(answer.fields)].join('\n'));
      if (reply[0] !== ACK) process.exitCode = EXIT.failed;
    });
}
