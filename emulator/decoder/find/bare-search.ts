import { latin1 } from '../../../protocol/bytes.ts';
import { LONGEST_CIPHER_TEXT } from '../../../protocol/parse/cipher-text.ts';
import { parseKsn } from '../../../protocol/parse/key-ring.ts';
import { BLOCK_BYTES } from '../../../protocol/security/cipher-names.ts';
import { KSN_BYTES } from '../../../protocol/security/ksn.ts';
import { readCipherText } from '../read/bare-cipher.ts';
import { firstThat, pieced, type Span, sliced, type View } from '../unwrap/view.ts';
import { bestOf, type Candidate, isChecked, isLikelySwipe, placeAmong, type SwipeCandidate } from './candidates.ts';
import type { Window } from './window.ts';

const KSN_TEXT =
  /ksn\W{1,6}([\da-f]{16}|(?:[\da-f]{2}[ -]){9}[\da-f]{2})(?![\da-f])|(?<![\da-z])([\da-f]{20})(?![\da-z])|ksn\W{1,6}([\w+/]{14})==/gi;
/** Three hashes may follow the tracks. */
const LONGEST_VALUE = LONGEST_CIPHER_TEXT + 60 + KSN_BYTES;
/** A try at decrypting takes about as long as reading this many characters. */
export const DECRYPTION_COST = 3000;

interface NamedKsn {
  ksn: Buffer;
  span: Span;
}

function ksnsIn(view: View): NamedKsn[] {
  return Array.from(view.text.matchAll(KSN_TEXT), ({ 0: found, 1: labelled, 2: alone, 3: base64, index }) => ({
    ksn: base64 ? Buffer.from(base64, 'base64') : parseKsn((labelled ?? alone) as string),
    span: view.span(index, index + found.length),
  }));
}

/** The KSNs before and after a span, the nearer first. */
function ksnsBeside(named: readonly NamedKsn[], [start, end]: Span): Buffer[] {
  const after = firstThat(named.length, (index) => (named[index] as NamedKsn).span[0] >= end);
  const before = firstThat(after, (index) => (named[index] as NamedKsn).span[1] > start) - 1;
  const distance = ({ span }: NamedKsn): number => Math.max(span[0] - end, start - span[1]);
  const beside = [named[before], named[after]].filter((each) => each !== undefined);
  return beside.sort((left, right) => distance(left) - distance(right)).map(({ ksn }) => ksn);
}

/** The cipher text and the KSN, where the one is joined to either end of the other. */
function splitsOf(view: View): [View, Buffer][] {
  const { text } = view;
  const rest = text.length - KSN_BYTES;
  if (rest < 16 || rest % 4 !== 0) return [];
  return [
    [sliced(view, 0, rest), latin1(text.slice(rest))],
    [sliced(view, KSN_BYTES, text.length), latin1(text.slice(0, KSN_BYTES))],
  ];
}

function read(view: View, ksn: Buffer, span: Span, { scanning }: Window): SwipeCandidate {
  const found = readCipherText(view.text, ksn, scanning.keys, scanning.explain);
  const explained = found.item.encrypted.join('').length;
  const whole = view.text.length % BLOCK_BYTES.tdes === 0;
  // Where several views decrypt to the same tracks, the shortest wins, so that it does not cover the next track.
  const failed = view.text.length + (whole ? 1e3 : 0) + (found.item.cipher ? 1e4 : 0);
  const score = explained > 0 ? 1e3 * explained - view.text.length + (found.item.problem ? 500 : 0) : failed;
  return { ...found, view, span, score };
}

const trackCount = ({ item }: SwipeCandidate): number => item.clear.filter(Boolean).length;
/** Whether the key fits, even if only a part of the cipher text is there. */
const opens = ({ item }: SwipeCandidate): boolean => item.cipher !== null;

const NO_KSN = { code: 'unrecognised', message: 'This looks like cipher text, but no KSN beside it fits.' };

/** Joins two pieces of cipher text under one KSN into one swipe where it can, and else gives them back. */
function merged(first: SwipeCandidate, second: SwipeCandidate, window: Window): SwipeCandidate[] {
  const [earlier, later] = [first.item, second.item];
  // A value as long as the cipher text, on another line, is the same column of a list.
  const between = window.capture.text.slice(first.span[1], second.span[0]);
  const isAnotherRow = first.view.text.length === second.view.text.length && /[\r\n]/.test(between);
  if (opens(first) !== opens(second) && isAnotherRow) {
    Object.assign(opens(first) ? later : earlier, { ksn: null, problem: NO_KSN });
    return [first, second];
  }
  // A value that does not decrypt, beside one that does, is most likely its hash.
  if (!opens(second)) return [first, { ...second, duplicate: true }];
  if (!opens(first)) return [second];
  if (!isChecked(first) || !isChecked(second) || earlier.problem?.code === 'cut-frame') {
    for (const swipe of [earlier, later]) swipe.problem ??= earlier.problem ?? later.problem;
    return [first, second];
  }
  const runs = later.encrypted.map((run, index) => run ?? earlier.encrypted[index] ?? '');
  const [start, end] = [first.span[0], second.span[1]];
  const text = Buffer.from(runs.join(''), 'hex').toString('latin1');
  const view = pieced(window.capture, [{ text, start, end }]);
  const both = read(view, parseKsn(later.ksn as string), [start, end], window);
  return trackCount(both) === trackCount(first) + trackCount(second) ? [both] : [first, second];
}

/** The tracks of one swipe often come in fields of their own. */
function joinTracks(parts: readonly SwipeCandidate[], window: Window): SwipeCandidate[] {
  const joined: SwipeCandidate[] = [];
  for (const part of parts) {
    const last = joined.at(-1);
    const repeats = part.item.clear.some((track, index) => track && last?.item.clear[index]);
    if (last?.item.ksn !== part.item.ksn || repeats) joined.push(part);
    else joined.splice(-1, 1, ...merged(last, part, window));
  }
  return joined;
}

/** Decrypts a view with each KSN until one fits. With `reported`, the first try is given even if it fails. */
function tryView(view: View, ksns: readonly Buffer[], reported: boolean, window: Window): SwipeCandidate[] {
  const tries: SwipeCandidate[] = [];
  for (const [cipherText, ksn] of [...ksns.map((each) => [view, each] as const), ...splitsOf(view)]) {
    const candidate = read(cipherText, ksn, view.span(0, view.text.length), window);
    window.guessing.read(DECRYPTION_COST);
    if (opens(candidate) || (reported && tries.length === 0)) tries.push(candidate);
    if (!isChecked(candidate)) continue;
    window.guessing.restore();
    break;
  }
  return tries;
}

/** Whether to report that this does not decrypt. Where no KSN was given, it must be longer than a hash. */
function looksLikeCipherText({ encoding, text: { length } }: View, given: boolean): boolean {
  return encoding === 'hex' && (given ? length >= 16 : length >= 24 && length % BLOCK_BYTES.tdes === 0);
}

/** Tries whatever could be cipher text with the KSN that was given, or else with those that stand beside it. */
export function findCipherText(views: readonly View[], known: readonly Candidate[], window: Window): Candidate[] {
  const [given, budget] = [window.scanning.keys.ksn, window.guessing];
  const swipes = known.filter(isLikelySwipe);
  const frames = new Set(swipes.filter(isChecked).map(({ item }) => item.ksn));
  const named = given || budget.spent ? [] : ksnsIn(views[0] as View);
  // Hashes look like cipher text, so a failure is only reported where the user gave a KSN or the text names one.
  const announced =
    frames.size === 0 && (given !== undefined || (named.length > 0 && /ksn/i.test(window.capture.text)));
  const tries = views.flatMap((view) => {
    if (!view.encoding || view.text.length < BLOCK_BYTES.tdes || view.text.length > LONGEST_VALUE) return [];
    const span = budget.spent ? undefined : view.span(0, view.text.length);
    if (!span || span[0] < window.from || placeAmong(swipes, span) < 0) return [];
    const reported = announced && looksLikeCipherText(view, given !== undefined);
    return tryView(view, given ? [given] : ksnsBeside(named, span), reported, window);
  });
  const joined = joinTracks(bestOf(tries), window);
  return joined.map((each) => (frames.has(each.item.ksn) ? { ...each, duplicate: true } : each));
}
