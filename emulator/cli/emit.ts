import type { Command } from '@commander-js/extra-typings';
import { latin1, toHex } from '../../protocol/bytes.ts';
import { misuse } from '../../protocol/errors.ts';
import { isHid, isKeyboard } from '../../protocol/interfaces.ts';
import { option } from '../../protocol/options.ts';
import { typedText } from '../../protocol/parse/host-keyboard.ts';
import { labelOf } from '../../protocol/settings/values.ts';
import { visible } from '../../protocol/text.ts';
import { warn } from '../../protocol/warnings.ts';
import { LAYOUT_NAMES, layoutNamed } from '../../protocol/wire/layouts.ts';
import { LONGEST_FAULT_MS } from '../faults/fault-types.ts';
import { createReader } from '../files/create-reader.ts';
import { partsOf } from '../reader/parts.ts';
import type { SwipeResult } from '../reader/swipe-result.ts';
import type { Reader } from '../reader/types.ts';
import { statesOnWire } from '../reader/typing.ts';
import { addCardFlags, swipeOf } from './card-flags.ts';
import { addReaderFlags, checked, type FlagsOf, faultsOf, readerOptionsOf } from './flags.ts';
import { EXIT, jsonLine, note, printStreaming } from './terminal.ts';

const OUTPUTS = ['hex', 'raw', 'text', 'json'] as const;
const MOST_SWIPES = 10_000_000;
/** Half of a pipe's usual buffer, so that a write seldom waits. */
const BATCH_BYTES = 32 * 1024;

const declare = (command: Command) =>
  addReaderFlags(addCardFlags(command))
    .description("print a swipe's bytes, with no server")
    .option('--session-id <hex>', 'at level 4: 16 hex digits')
    .option('--count <number>', 'how many swipes (default 1)')
    .option('--output <form>', `${OUTPUTS.join(', ')} (default hex)`)
    .option('--host-layout <name>', `for text: ${LAYOUT_NAMES.join(', ')} (default: the reader's own)`)
    .option('--caps-lock', 'the computer has Caps Lock on');
type Flags = FlagsOf<typeof declare>;

/** On a terminal, bytes must not act as its controls. */
function shown(text: string): string {
  const lines = text.replace(/[\r\n]+$/, '').split(/\r\n?|\n/);
  return `${lines.map(visible).join('\n')}\n`;
}

type Format = (result: SwipeResult, last: boolean) => string | Buffer;

function formatter(reader: Reader, output: string, flags: Flags): Format {
  const { firmware } = partsOf(reader);
  const { name } = firmware.port;
  const layout = checked(flags, 'hostLayout', option.word(LAYOUT_NAMES)) ?? labelOf(firmware.settings, 'layout');
  if (flags.hostLayout !== undefined && !(isKeyboard(name) && ['text', 'json'].includes(output)))
    warn('NO_EFFECT', '--host-layout applies only to a keyboard interface, with --output text or json.');
  const typed = (bytes: Buffer): string =>
    typedText(statesOnWire(bytes, firmware), layoutNamed(layout), firmware.keyboard.locks);
  if (output === 'hex') return ({ bytes }) => `${toHex(bytes)}\n`;
  if (output === 'json') {
    return ({ keys: _keys, hosts: _hosts, ...result }) =>
      `${jsonLine({ ...result, bytes: toHex(result.bytes), text: isKeyboard(name) ? typed(result.bytes) : undefined })}\n`;
  }
  if (output === 'raw') return ({ bytes }) => (process.stdout.isTTY ? shown(bytes.toString('latin1')) : bytes);
  if (isHid(name)) misuse(`A ${name} reader types no text`, 'Use --output hex, or a keyboard interface.');
  return ({ bytes }, last) => {
    const text = isKeyboard(name) ? typed(bytes) : bytes.toString('latin1');
    if (process.stdout.isTTY) return shown(text);
    const parted = last || /[\r\n]$/.test(text) ? text : `${text}\n`;
    return isKeyboard(name) ? parted : latin1(parted);
  };
}

function readerFor(flags: Flags): Reader {
  const faults = faultsOf(flags);
  const reader = createReader({ ...readerOptionsOf(flags), clock: 'manual', pacing: 'instant' });
  process.on('exit', () => reader.close());
  if (flags.sessionId !== undefined && reader.status().level !== 4)
    misuse('Only a level 4 swipe carries a session ID', 'Add --level 4.');
  if (flags.capsLock) reader.setLocks({ capsLock: true });
  for (const fault of faults) reader.addFault(fault);
  return reader;
}

async function emit(named: string | undefined, flags: Flags): Promise<void> {
  const card = swipeOf(named, flags);
  const count = checked(flags, 'count', option.whole(1, MOST_SWIPES)) ?? 1;
  const output = checked(flags, 'output', option.word(OUTPUTS)) ?? 'hex';
  const reader = readerFor(flags);
  const format = formatter(reader, output, flags);
  let authenticates = true;
  // Output is gathered, since a write costs a good part of what a swipe does.
  const batch: Buffer[] = [];
  let batchBytes = 0;
  /** Gives false once nobody reads the output. */
  const flush = async (): Promise<boolean> => {
    batchBytes = 0;
    return batch.length === 0 || printStreaming(Buffer.concat(batch.splice(0)));
  };
  try {
    for (let number = 1, goOn = true; goOn && number <= count; number++) {
      authenticates &&= reader.status().level === 4;
      if (authenticates) reader.authenticate({ sessionId: flags.sessionId });
      const result = reader.swipe(...card);
      // Lets a fault's pause or time unplugged go by.
      if (flags.fault) reader.advanceClock(LONGEST_FAULT_MS);
      if (result.sent || output === 'json') {
        const bytes = Buffer.from(format(result, number === count));
        batch.push(bytes);
        batchBytes += bytes.length;
      }
      if (!result.sent || batchBytes >= BATCH_BYTES) goOn = await flush();
      if (result.sent) continue;
      note(`Swipe ${number} sent nothing. ${result.message}`);
      process.exitCode = EXIT.failed;
      // A fault may lose one swipe and spare the next. Any other cause would repeat.
      goOn &&= flags.fault !== undefined && result.reason === 'no-data';
    }
  } finally {
    await flush();
  }
  const warnings = flags.fault ? reader.warnings().filter(({ code }) => code === 'fault-not-fired') : [];
  for (const { message } of warnings) note(`securemag: warning: ${visible(message)}`);
  if (warnings.length > 0 && partsOf(reader).options.strict) process.exitCode = EXIT.failed;
}

export function define(command: Command): void {
  declare(command).action(emit);
}
