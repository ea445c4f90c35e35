import { statSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import type { Command } from '@commander-js/extra-typings';
import { NO_BYTES } from '../../protocol/bytes.ts';
import { SecureMagError } from '../../protocol/errors.ts';
import { NAMED_COMMANDS } from '../../protocol/host/commands.ts';
import { visible } from '../../protocol/text.ts';
import { SecureMagClient } from '../client/client.ts';
import { decodeCapture } from '../decoder/decode.ts';
import { clonedProfile } from '../files/formats/cloned-profile.ts';
import { readChunks } from '../files/read.ts';
import { openDevice } from '../transports/device/stream.ts';
import { BAUD, checked } from './flags.ts';
import { note, write } from './terminal.ts';

const LOG_LIMIT_BYTES = 4 * 1024 * 1024;
const REPLY_MS = 3000;

/** Every command here starts with 52, which reads a value and changes nothing. */
async function askReader(address: string, baud: number): Promise<Buffer> {
  const stream = await openDevice(address, baud);
  const client = new SecureMagClient(stream, { timeoutMs: REPLY_MS });
  try {
    const review = await client.send(NAMED_COMMANDS.review).catch((error: SecureMagError) => {
      const fix = 'Close the POS, since it may hold the port. Check the cable and the power, and try another --baud.';
      throw new SecureMagError(error.code, `${address} did not answer 52 1F, which lists the settings`, fix);
    });
    // The profile names whatever these do not tell.
    const others = (['firmware', 'level', 'ksn'] as const).map((name) =>
      client.send(NAMED_COMMANDS[name]).catch(() => NO_BYTES),
    );
    return Buffer.concat([review, ...(await Promise.all(others))]);
  } finally {
    stream.destroy();
  }
}

function isLog(source: string): boolean {
  if (source === '-') return true;
  if (/^(\\\\\.\\)?COM\d+$|:\d+$/i.test(source)) return false;
  return !statSync(source, { throwIfNoEntry: false })?.isCharacterDevice();
}

export function define(command: Command): void {
  command
    .description('print the profile of a real reader, which is only read and never changed')
    .argument('<source>', 'a serial port, host:port, or a log that holds a reply to 52 1F; - is standard input')
    .option('--baud <rate>', 'the speed of that serial port (default 9600)')
    .action(async (source, flags) => {
      const replies = isLog(source)
        ? decodeCapture(await buffer(readChunks(source, LOG_LIMIT_BYTES))).content
        : await askReader(source, checked(flags, 'baud', BAUD) ?? 9600);
      const { text, unknown } = clonedProfile(source === '-' ? 'The input' : source, replies);
      write(text);
      // On a terminal, the profile's own comments have just said this.
      if (!process.stdout.isTTY)
        note(['It could not learn:', ...unknown.map((line) => `- ${visible(line)}`)].join('\n'));
    });
}
