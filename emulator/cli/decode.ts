import { existsSync } from 'node:fs';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from '@commander-js/extra-typings';
import { TRACK_INDEXES } from '../../protocol/card/encoding.ts';
import { SecureMagError } from '../../protocol/errors.ts';
import { checkOptions } from '../../protocol/options.ts';
import type { Decoded, DecodedSwipe, Problem } from '../../protocol/parse/decoded.ts';
import { PARSE_OPTIONS } from '../../protocol/parse/options.ts';
import { shorten, visible } from '../../protocol/text.ts';
import { CaptureDecoder, DECODE_LIMIT_BYTES } from '../decoder/capture.ts';
import type { Part } from '../decoder/check/parts.ts';
import { decode } from '../decoder/decode.ts';
import type { DecodeOptions } from '../decoder/options.ts';
import { readChunks } from '../files/read.ts';
import { type FlagsOf, given, shapeFlags } from './flags.ts';
import { EXIT, fieldTable, jsonLine, note, printStreaming } from './terminal.ts';

/** How long input that is still being written may keep us waiting before we print what is certain, and then the rest. */
const FLUSH_MS = 100;
const QUIET_MS = 1000;

const declare = (command: Command) =>
  shapeFlags(PARSE_OPTIONS)(command)
    .description("explain and decrypt output, the emulator's or a real reader's")
    .argument(
      '[file]',
      'output as binary, hex, base64, a dump or typed text, or a log that holds them; - is standard input. If no file has this name, it is the swipe itself',
      '-',
    )
    .option('--json', 'one line of JSON for each swipe')
    .option('--fields', 'with --json, include every field');
type Flags = FlagsOf<typeof declare>;

const KEY_WORDS = { data: 'data key', pin: 'PIN key', fixed: 'fixed key' };
/** How many stretches of passed-over text are quoted. */
const MOST_SAMPLES = 3;

/** Where no key was given, a frame under another key is to be expected, and is no failure. */
function needsKey({ problem }: Decoded, { bdk, ipek }: Flags): boolean {
  return problem?.code === 'wrong-key' && (bdk ?? ipek) === undefined;
}

function headingOf(item: Decoded): string {
  if (item.kind !== 'swipe') return `${item.kind.replace(/^./, (letter) => letter.toUpperCase())}: ${item.summary}`;
  const parts = [
    item.format === 'bare' ? 'cipher text alone' : `${item.format} format`,
    item.cipher?.toUpperCase(),
    item.keyVariant && KEY_WORDS[item.keyVariant],
    item.ksn && `KSN ${item.ksn}`,
  ];
  return `Swipe: ${parts.filter(Boolean).join(', ')}`;
}

type Fact = [name: string, value: string | null | undefined];

function factsOf({ card, clear, masked, jis, sessionId, warnings, fields }: DecodedSwipe): Fact[] {
  const track = (index: number): Fact => {
    if (index === 1 && jis !== null) return ['JIS II', jis];
    const hidden = !clear[index] && fields.some(({ name }) => name === `track ${index + 1} masked`);
    return !hidden ? [`Track ${index + 1}`, clear[index]] : [`Track ${index + 1}, masked`, masked[index]];
  };
  return [
    ['Card number', card?.pan],
    ['Last four', card?.last4],
    ['Name', card?.name],
    ['Expiry (YYMM)', card?.expiry],
    ['Service code', card?.serviceCode],
    ...TRACK_INDEXES.map(track),
    ['Session ID', sessionId],
    ...warnings.map(({ message }): Fact => ['Warning', message]),
  ];
}

/** The card comes first, then the tracks and what is wrong with them, and then the fields. */
function explained(item: Decoded, flags: Flags): string {
  const facts = item.kind === 'swipe' ? factsOf(item) : [];
  facts.push([needsKey(item, flags) ? 'Key' : 'Problem', item.problem?.message]);
  const lines = facts.flatMap(([name, value]) => (value ? `  ${name}: ${value}` : []));
  return `${[headingOf(item), ...lines].map(visible).join('\n')}\n\n${fieldTable(item.fields)}\n\n`;
}

/** The promise's value, or undefined if it takes longer than `ms`. */
function within<Value>(promise: Promise<Value>, ms: number): Promise<Value | undefined> {
  return Promise.race([promise, sleep(ms, undefined, { ref: false })]);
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

function complaint(item: Decoded, problem: Problem, start: number, flags: Flags): string {
  if (needsKey(item, flags) && item.kind === 'swipe' && !item.keyVariant)
    return 'The test BDK does not fit this swipe. Give --bdk to decrypt it.';
  const couldBeCipherText =
    item.kind === 'junk' && flags.ksn === undefined && start === 0 && /no SecureMag/.test(problem.message);
  const advice = couldBeCipherText ? ' If this is cipher text with no frame around it, give its KSN with --ksn.' : '';
  return `At byte ${start}: ${problem.message}${advice}`;
}

/** The lines for standard error. */
function complaintsOf({ item, start }: Part['found'][number], flags: Flags): string[] {
  const warnings =
    item.kind === 'swipe' ? item.warnings.map(({ message }) => `At byte ${start}: warning: ${message}`) : [];
  return (item.problem ? [complaint(item, item.problem, start, flags), ...warnings] : warnings).map(visible);
}

/** The argument as a swipe, where it is one and no file has that name. */
function swipeIn(argument: string, options: DecodeOptions): Buffer | undefined {
  if (argument === '-' || existsSync(argument)) return undefined;
  // Whatever has a track's end, or is a long run of hex, was not meant as a file's name, even if it is damaged.
  const meant =
    /\?|^[\da-f\s]{16,}$/i.test(argument) ||
    decode(argument, options).some(
      ({ kind, problem }) => kind !== 'junk' || /^This text|^The log/.test(problem?.message ?? ''),
    );
  return meant ? Buffer.from(argument) : undefined;
}

function printed(item: Decoded, flags: Flags): string {
  if (!flags.json) return explained(item, flags);
  return item.kind === 'swipe' ? `${jsonLine(flags.fields ? item : { ...item, fields: undefined })}\n` : '';
}

async function printPart({ typed, found }: Part, flags: Flags): Promise<void> {
  if (found.some(({ item }) => item.problem && !needsKey(item, flags))) process.exitCode = EXIT.failed;
  const heading = typed && !flags.json ? `Typed: ${visible(shorten(typed, 4000))}\n\n` : '';
  const results = heading + found.map(({ item }) => printed(item, flags)).join('');
  if (results) await printStreaming(results);
  const complaints = found.flatMap((each) => complaintsOf(each, flags));
  if (complaints.length > 0) note([...new Set(complaints)].join('\n'));
}

async function decodeInput(file: string, flags: Flags): Promise<void> {
  const options = { ...checkOptions(PARSE_OPTIONS, given(flags, PARSE_OPTIONS), 'The flags'), passedOver: true };
  const decoder = new CaptureDecoder(options, { explain: !flags.json || flags.fields === true });
  if (file === '-' && process.stdin.isTTY) note('Paste or swipe the output, then press Enter and Ctrl-D.');
  const pasted = swipeIn(file, options);
  const chunks = pasted ? Readable.from([pasted]).iterator() : readChunks(file, DECODE_LIMIT_BYTES);
  const samples: string[] = [];
  let [count, passed] = [0, 0];
  for await (const part of partsOf(chunks, decoder)) {
    const found = part.found.filter(({ item }) => item.kind !== 'junk' || item.problem);
    for (const { item } of part.found)
      if (item.kind === 'junk' && !item.problem && passed++ < MOST_SAMPLES) samples.push(item.summary);
    await printPart({ ...part, found }, flags);
    count += found.length;
  }
  if (passed > MOST_SAMPLES) samples.push(`${passed - MOST_SAMPLES} more passed over.`);
  if (passed > 0) note(samples.join('\n'));
  if (count === 0)
    throw new SecureMagError('BAD_FILE', 'The input holds nothing to decode', 'Give hex, typed text or binary output.');
}

export function define(command: Command): void {
  declare(command).action(decodeInput);
}
