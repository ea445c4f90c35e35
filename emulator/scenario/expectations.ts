import { ACK, ETX, KEYBOARD_NAK, NAK, STX } from '../../protocol/bytes.ts';
import { stripeExpiry } from '../../protocol/card/card.ts';
import { hasGoodLrc } from '../../protocol/commands/frames.ts';
import { KEY_REFUSAL_FRAME } from '../../protocol/commands/key-loading.ts';
import { isKeyboard } from '../../protocol/interfaces.ts';
import { keystrokeText } from '../../protocol/parse/keystrokes.ts';
import type { ParseOptions } from '../../protocol/parse/options.ts';
import { swipeSize } from '../../protocol/parse/splitting.ts';
import { parseWire } from '../../protocol/parse/stream.ts';
import { shorten, unescapeText, visible } from '../../protocol/text.ts';
import type { Step, StepValues } from '../files/formats/scenario.ts';
import type { Expectation } from '../files/formats/scenario-schema.ts';
import { byteDifferences, type Difference, fieldDifferences, type Pattern, parsePattern } from './differences.ts';
import type { ScenarioHost } from './target.ts';

interface Hearing {
  host: ScenarioHost;
  decoding: ParseOptions & { interface: NonNullable<ParseOptions['interface']> };
  /** Whether this is the last of a run of checks, and so must account for all the output. */
  last: boolean;
}

/** These are checked in the emulator itself, and take none of the output. */
const READER_CHECKS = ['state', 'result', 'sent', 'timeoutMs'];

export function checksReader({ kind, value }: Step): boolean {
  if (kind !== 'expect') return kind === 'until';
  return typeof value !== 'string' && Object.keys(value).some((key) => READER_CHECKS.includes(key));
}

export function concernsOutput(expected: StepValues['expect']): boolean {
  return typeof expected === 'string' || Object.keys(expected).some((key) => !READER_CHECKS.includes(key));
}

async function checkBytes(pattern: Pattern, { host, decoding, last }: Hearing): Promise<Difference[]> {
  await host.receive((bytes) => bytes.length >= pattern.length);
  const all = last || pattern.length === 0;
  if (all) await host.settle();
  return byteDifferences(pattern, host.unread.take(all ? undefined : pattern.length), decoding);
}

/** The reader acknowledges a question with an ACK and then its answer. A frame follows the NAK of a key load too. */
function isWholeReply(word: 'ack' | 'nak', bytes: Buffer): boolean {
  if (word === 'nak') return bytes.subarray(1).equals(KEY_REFUSAL_FRAME);
  const hasAnswer = bytes[0] === ACK && bytes[1] === STX && bytes.at(-2) === ETX && hasGoodLrc(bytes.subarray(1));
  return hasAnswer && parseWire(bytes, { interface: 'rs232' }).items.length <= 1;
}

/** The last check of a run takes the frame that belongs to the status byte. */
async function checkStatus(word: 'ack' | 'nak', hearing: Hearing): Promise<Difference[]> {
  const { host, last, decoding } = hearing;
  const nak = isKeyboard(decoding.interface) ? KEYBOARD_NAK : NAK;
  await host.receive((bytes) => bytes.length > 0);
  if (last) await host.settle();
  const { bytes } = host.unread;
  const framed = last && isWholeReply(word, bytes) ? bytes.subarray(1) : [];
  return checkBytes([word === 'ack' ? ACK : nak, ...framed], hearing);
}

function replyDifferences(pattern: Pattern, bytes: Buffer, decoding: ParseOptions): Difference[] {
  const differences = byteDifferences(pattern, bytes, decoding);
  if (differences.length > 0 || hasGoodLrc(bytes.subarray(1))) return differences;
  return [{ field: 'LRC', expected: 'right', actual: 'wrong' }];
}

type ExpectedSwipe = NonNullable<Expectation['swipe']>;

/** A card's fields may be written as they are in a `swipe` step. */
function asOnStripe({ pan, name, expiry, ...others }: ExpectedSwipe): ExpectedSwipe {
  const holder = name === 'none' ? name : name?.toUpperCase();
  return { pan: pan?.replace(/[\s-]/g, ''), name: holder, expiry: expiry && stripeExpiry(expiry), ...others };
}

function swipeDifferences(expected: ExpectedSwipe, bytes: Buffer, decoding: ParseOptions): Difference[] {
  // A buffered swipe comes as a plain reply, whatever the interface.
  const options = bytes[0] === ACK && bytes[1] === STX ? { ...decoding, interface: 'rs232' as const } : decoding;
  const { items, typed } = parseWire(bytes, options);
  const swipes = items.filter((item) => item.kind === 'swipe');
  const [swipe] = swipes;
  if (!swipe || swipes.length > 1) {
    const problem = items[0]?.problem?.code;
    // Output that is too damaged to be a swipe has no field but its problem.
    if (!swipe && problem && problem === expected.problem)
      return fieldDifferences('swipe.', asOnStripe(expected), { problem });
    const output = typed ? `the typed text ${shorten(typed, 300)}` : `${bytes.length} bytes`;
    const actual = bytes.length === 0 ? 'silence' : `${swipes.length} in ${output}`;
    return [{ field: 'swipes', expected: '1', actual }];
  }
  const [track1, track2, track3] = swipe.clear;
  const [masked1, masked2, masked3] = swipe.masked;
  const tracks = { track1, track2, track3, masked1, masked2, masked3 };
  const actual = { ...swipe, ...swipe.card, ...tracks, problem: swipe.problem?.code };
  // A damaged swipe fails unless the scenario expects that very damage.
  return fieldDifferences('swipe.', { problem: 'none', ...asOnStripe(expected) }, actual);
}

/** All the checks of one step are made on the same bytes. */
async function checkFields(expected: Expectation, hearing: Hearing): Promise<Difference[]> {
  const { host, decoding, last } = hearing;
  const reply = expected.reply === undefined ? undefined : [ACK, STX, ...parsePattern(expected.reply), ETX, undefined];
  const sizeOf = (bytes: Buffer): number | undefined =>
    reply?.length ?? (expected.swipe && bytes.length > 0 ? swipeSize(bytes, decoding.interface) : undefined);
  await host.receive((bytes) => bytes.length >= (sizeOf(bytes) ?? Number.POSITIVE_INFINITY));
  if (last) await host.settle();
  const { sizes } = host.unread;
  const bytes = host.unread.take(last ? undefined : sizeOf(host.unread.bytes));
  const isReply = bytes[0] === ACK;
  const text = (isReply ? null : keystrokeText(bytes, decoding)) ?? bytes.toString('latin1');

  const differences = reply ? replyDifferences(reply, bytes, decoding) : [];
  if (expected.swipe) differences.push(...swipeDifferences(expected.swipe, bytes, decoding));
  const { length, pieces } = expected;
  const wanted = { text: expected.text && unescapeText(expected.text), length, pieces };
  const found = { text, length: bytes.length, pieces: sizes.slice(0, pieces?.length) };
  differences.push(...fieldDifferences('', wanted, found));
  if (expected.contains !== undefined && !text.includes(unescapeText(expected.contains))) {
    const actual = shorten(visible(text), 300) || 'silence';
    differences.push({ field: 'contains', expected: visible(expected.contains), actual });
  }
  return differences;
}

/** Takes output from the host, and says how it differs from what the step expects. */
export function checkOutput(expected: StepValues['expect'], hearing: Hearing): Promise<Difference[]> {
  if (typeof expected !== 'string') return checkFields(expected, hearing);
  if (expected === 'ack' || expected === 'nak') return checkStatus(expected, hearing);
  return checkBytes(expected === 'silence' ? [] : parsePattern(expected), hearing);
}
