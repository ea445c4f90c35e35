import type { Command } from '@commander-js/extra-typings';
import { CaptureDecoder, DECODE_LIMIT_BYTES, type Part } from '../../protocol/decode/capture.ts';
import type { DecodeOptions } from '../../protocol/decode/decode.ts';
import type { Decoded, Problem } from '../../protocol/decode/decoded.ts';
import { SecureMagError } from '../../protocol/errors.ts';
import { INTERFACES } from '../../protocol/interfaces.ts';
import { whole, word } from '../../protocol/schema.ts';
import { TEST_BDK } from '../../protocol/security/test-keys.ts';
import { shorten, visible } from '../../protocol/text.ts';
import { LAYOUT_NAMES } from '../../protocol/wire/layouts.ts';
import type { ScanSet } from '../../protocol/wire/scan-codes.ts';
import { readChunks } from '../files/read.ts';
import { checked, type FlagsOf } from './flags.ts';
import { EXIT, fieldTable, jsonLine, note, printStreaming } from './terminal.ts';

/** How long input that is still being written may keep us waiting before we print what is certain, and then the rest. */
const FLUSH_MS = 100;
const QUIET_MS = 1000;

const declare = (command: Command) =>
  command
    .description("explain and decrypt output, the emulator's or a real reader's")
    .argument(
      '[file]',
      'output as binary, hex, base64, a dump or typed text, or a log that holds them; - is standard input',
      '-',
    )
    .option('--bdk <hex>', `the base derivation key (default: the test key ${TEST_BDK})`)
    .option('--ipek <hex>', 'the key that was loaded into the reader')
    .option('--ksn <hex>', 'the KSN of cipher text that has no frame around it')
    .option('--key-variant <name>', 'decrypt with the data or the pin variant alone')
    .option('--interface <name>', `${INTERFACES.join(', ')} (default: tell from the bytes)`)
    .option('--layout <name>', `the host's keyboard: ${LAYOUT_NAMES.join(', ')} (default us)`)
    .option('--scan-set <number>', 'for PS/2: 1, 2 or 3 (default: tell from the bytes)')
    .option('--caps-lock', 'the host has Caps Lock on')
    .option('--json', 'one line of JSON for each swipe')
    .option('--fields', 'with --json, include every field');
type Flags = FlagsOf<typeof declare>;

const KEY_WORDS = { data: 'data key', pin: 'PIN key', fixed: 'fixed key' };

function explained(item: Decoded): string {
  const head =
    item.kind === 'swipe'
      ? [
          item.format === 'bare' ? 'Swipe: cipher text alone' : `Swipe: ${item.format} format`,
          item.cipher?.toUpperCase(),
          item.keyVariant && KEY_WORDS[item.keyVariant],
          item.ksn && `KSN ${item.ksn}`,
        ]
          .filter(Boolean)
          .join(', ')
      : `${item.kind.replace(/^./, (letter) => letter.toUpperCase())}: ${item.summary}`;
  const tracks =
    item.kind === 'swipe' ? item.clear.map((track, index) => track && `  Track ${index + 1}: ${track}`) : [];
  const session = item.kind === 'swipe' && item.sessionId && `  Session ID: ${item.sessionId}`;
  const findings = [...tracks, session, item.problem && `  Problem: ${item.problem.message}`];
  return [
    visible(head),
    fieldTable(item.fields),
    ...findings.flatMap((line) => (line ? visible(line) : [])),
    '\n',
  ].join('\n');
}

/** The promise's value, or undefined if it takes longer than `ms`. */
async function within<Value>(promise: Promise<Value>, ms: number): Promise<Value | undefined> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<undefined>((resolve) => {
    timer = setTimeout(() => resolve(undefined), ms);
  });
  return Promise.race([promise, late]).finally(() => clearTimeout(timer));
}

/** The parts of a capture as they are found, also while a log is still growing or a person is still swiping. */
async function* partsOf(chunks: AsyncIterator<Buffer>, decoder: CaptureDecoder): AsyncGenerator<Part> {
  for (let waited = 0; ; ) {
    const [next, since] = [chunks.next(), performance.now()];
    let chunk = await within(next, Math.max(FLUSH_MS - waited, 1));
    waited = chunk ? waited + performance.now() - since : 0;
    if (!chunk) {
      // A failure to read is reported below, once what came before it is printed.
      next.catch(() => {});
      yield* decoder.flush(false);
      chunk = await within(next, QUIET_MS);
      if (!chunk) yield* decoder.flush(true);
      chunk ??= await next;
    }
    if (chunk.done) break;
    yield* decoder.push(chunk.value);
  }
  yield* decoder.end();
}

/** The line for standard error. Where no key was given, one that does not fit is to be expected, and is no failure. */
function complaint(item: Decoded, problem: Problem, start: number, options: DecodeOptions): string {
  const usesTestKey = problem.code === 'wrong-key' && (options.bdk ?? options.ipek) === undefined;
  if (!usesTestKey) process.exitCode = EXIT.failed;
  if (usesTestKey && /does not fit KSN/.test(problem.message))
    return 'The test BDK does not fit this swipe. Give --bdk to decrypt it.';
  const couldBeCipherText = item.kind === 'junk' && options.ksn === undefined && start === 0;
  const advice = couldBeCipherText ? ' If this is cipher text with no frame around it, give its KSN with --ksn.' : '';
  return `At byte ${start}: ${visible(problem.message)}${advice}`;
}

function printed(item: Decoded, { json, fields }: Flags): string {
  if (!json) return explained(item);
  return item.kind === 'swipe' ? `${jsonLine(fields ? item : { ...item, fields: undefined })}\n` : '';
}

async function decodeInput(file: string, flags: Flags): Promise<void> {
  const options: DecodeOptions = {
    bdk: flags.bdk,
    ipek: flags.ipek,
    ksn: flags.ksn,
    keyVariant: checked(flags, 'keyVariant', word(['data', 'pin'])),
    interface: checked(flags, 'interface', word(INTERFACES)),
    layout: checked(flags, 'layout', word(LAYOUT_NAMES)),
    scanSet: checked(flags, 'scanSet', whole(1, 3)) as ScanSet | undefined,
    capsLock: flags.capsLock === true,
  };
  const decoder = new CaptureDecoder(options, { explain: !flags.json || flags.fields === true });
  if (file === '-' && process.stdin.isTTY) note('Paste or swipe the output, then press Enter and Ctrl-D.');
  let count = 0;
  for await (const { typed, found } of partsOf(readChunks(file, DECODE_LIMIT_BYTES), decoder)) {
    const heading = typed && !flags.json ? `Typed: ${visible(shorten(typed, 4000))}\n\n` : '';
    const results = heading + found.map(({ item }) => printed(item, flags)).join('');
    if (results) await printStreaming(results);
    const complaints = found.flatMap(({ item, start }) =>
      item.problem ? complaint(item, item.problem, start, options) : [],
    );
    if (complaints.length > 0) note([...new Set(complaints)].join('\n'));
    count += found.length;
  }
  if (count === 0)
    throw new SecureMagError('BAD_FILE', 'The input holds nothing to decode', 'Give hex, typed text or binary output.');
}

export function define(command: Command): void {
  declare(command).action(decodeInput);
}
