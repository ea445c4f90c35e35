import { existsSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import type { Command } from '@commander-js/extra-typings';
import { spacedHex, tryHex } from '../../protocol/bytes.ts';
import { SecureMagError } from '../../protocol/errors.ts';
import { quote, visible } from '../../protocol/text.ts';
import { capturedSwipes } from '../decoder/captured.ts';
import { readChunks } from '../files/read.ts';
import { warnOfLostCarets } from './card-flags.ts';
import { addRemoteFlags, call } from './remote.ts';
import { addWhenFlags, reportSwipe, whenOf } from './swipe.ts';
import { EXIT, note } from './terminal.ts';

const LOG_LIMIT_BYTES = 16 * 1024 * 1024;

async function messagesIn(
  source: string,
): Promise<{ data: string | null; damaged?: boolean; doubt?: string | null }[]> {
  const isFile = source === '-' || existsSync(source);
  // People also play bytes that are no swipe, to see what their POS makes of them.
  if (!isFile && tryHex(source)?.length) return [{ data: source }];
  if (!isFile) warnOfLostCarets(source);
  if (source === '-' && process.stdin.isTTY) note('Paste the swipe or the log, then press Enter and Ctrl-D.');
  const swipes = capturedSwipes(isFile ? await buffer(readChunks(source, LOG_LIMIT_BYTES)) : source);
  if (swipes.length > 0) return swipes.map(({ bytes, ...rest }) => ({ data: bytes && spacedHex(bytes), ...rest }));
  const cause = isFile
    ? `${source === '-' ? 'The input' : source} holds no swipe`
    : `${quote(source)} is neither a file nor a swipe`;
  throw new SecureMagError('BAD_FILE', cause, 'Check the path. "securemag decode" shows what a log holds.');
}

export function define(command: Command): void {
  addWhenFlags(addRemoteFlags(command))
    .description('have a running emulator send a captured swipe again, or each swipe in a log')
    .argument('[capture]', 'hex, typed text, or a file or log that holds swipes; - is standard input', '-')
    .action(async (source, flags) => {
      for (const [index, { data, damaged, doubt }] of (await messagesIn(source)).entries()) {
        if (doubt)
          note(`Swipe ${index + 1} ${data ? 'may not be what the reader sent' : 'is not played'}. ${visible(doubt)}`);
        if (data) reportSwipe(await call(flags, 'POST', '/play', { data, ...whenOf(flags) }), flags);
        if (!data || damaged) process.exitCode = EXIT.failed;
      }
    });
}
