import { latin1 } from '../../bytes.ts';
import { type DecodedSwipe, PROOF } from '../decoded.ts';
import { type KeyCoding, keyCodingOf, type WireOptions } from '../keystrokes.ts';
import { MOST_PROBLEMS } from '../stream.ts';
import { pureHex } from '../unwrap/byte-encodings.ts';
import { typedView } from '../unwrap/text-encodings.ts';
import type { View } from '../unwrap/view.ts';
import { type Candidate, isChecked, isWellFormed, scanView, type Window } from './candidates.ts';
import { Focus } from './effort.ts';
import { Search } from './search.ts';

/** What a window of a capture holds. */
export interface Contents {
  /** The view in which the gaps between items are judged: the capture itself, its bytes if it is hex, or what they type. */
  base: View;
  /** In `hex` and `keystrokes`, what nothing explains is junk. In `text` it is wrapping, and so is text in `binary`. */
  kind: 'text' | 'binary' | 'hex' | 'keystrokes';
  items: Candidate[];
}

/** ESC is left out, since logs have colours. */
const CONTROL_BYTE = /[\0-\x08\x0e-\x1a\x1c-\x1f]/;
/** A time or a number before the data is made of hex digits too, but is grouped in another way. */
const MIXED_GROUPS = /[\da-f]{5}[ \t,:-]+[\da-f]|[\da-f][ \t,:-]+[\da-f]{9}|\d\d:\d\d:\d\d[ \t]/i;
/** What a preamble and a postamble can put around each swipe, and a prompt or a note around all of them. */
const SLACK = { each: 40, all: 200 };
/** The end of a window that is not the last may be the start of a swipe. */
const OPEN_END = 4096;

const isSwipe = ({ found }: Candidate): boolean => found.item.kind === 'swipe';
const isDoubtful = ({ found }: Candidate): boolean => found.proof === PROOF.doubtful;

/** Whether sound swipes fill a view, so that no other need be searched. */
function fills(base: View, items: readonly Candidate[], last: boolean): boolean {
  let end = 0;
  for (const item of items) {
    if (!last && base.text.length - end < OPEN_END && end > 0 && items.length > 20) return true;
    const sound = isChecked(item) ? item.found.item.problem?.code !== 'lost-first-key' : isWellFormed(item);
    if (!sound || /[^\0\s]/.test(base.text.slice(end, item.found.start))) return false;
    end = item.found.end;
  }
  return !/[^\0\s]/.test(base.text.slice(end));
}

/** One byte in forty of any noise is an ACK or a NAK. A true one has a message or nothing on both sides. */
function strayStatuses(base: View, items: readonly Candidate[]): Set<Candidate> {
  const strays = new Set<Candidate>();
  const own = items.filter(({ view }) => view === base);
  for (const order of [own, own.toReversed()]) {
    for (const [index, each] of order.entries()) {
      const { item, start, end } = each.found;
      if (item.kind !== 'reply' || end - start > 1) continue;
      const other = order[index - 1];
      const gap = order === own ? base.text.slice(other?.found.end, start) : base.text.slice(end, other?.found.start);
      if ((other && strays.has(other)) || /[^\0\s -~]/.test(gap)) strays.add(each);
    }
  }
  return strays;
}

/** `;1?` is a track where a reader's output is all there is, and punctuation in a log or in noise. */
function withoutChance({ base, kind, items }: Contents, { text }: View): Candidate[] {
  if (!items.some(isDoubtful)) return items;
  const covered = items.reduce(
    (total, { found, view }) => total + (view === base && found.item.kind === 'swipe' ? found.end - found.start : 0),
    0,
  );
  const rest = base.text.replace(/[\0\s]+/g, '').length - covered;
  const dense = rest <= SLACK.all + SLACK.each * items.filter((each) => isSwipe(each) || !isDoubtful(each)).length;
  const alone = !items.some((each) => isSwipe(each) && !isDoubtful(each));
  const strays = strayStatuses(base, items);
  return items.filter((each) => {
    const { item, start, end } = each.found;
    if (!isDoubtful(each)) return true;
    if (each.view !== base || strays.has(each)) return false;
    if (item.kind !== 'swipe' || item.problem) return kind !== 'text' || (alone && dense);
    const before = base.text.charAt(start - 1);
    const ended = /[\r\n\x03]/.test(base.text.charAt(end - 1)) || each.span[1] === text.length;
    if (ended && /^[\r\n]?$/.test(before) && (dense || end - start > 6)) return true;
    return dense && (alone || kind !== 'text' || (ended && !/\w/.test(before)));
  });
}

/** A log often shows a swipe's masked track again, beside its frame or its cipher text. */
function markEchoes(items: readonly Candidate[]): void {
  const swipes = items.filter(isSwipe).map(({ found }) => found.item as DecodedSwipe);
  const isMaskOnly = ({ format, masked }: DecodedSwipe): boolean => format === 'standard' && masked[0] !== null;
  if (!swipes.some(isMaskOnly)) return;
  const hasCipherText = swipes.some(({ format }) => format === 'bare');
  const framed = new Set(swipes.flatMap((swipe) => (isMaskOnly(swipe) ? [] : (swipe.masked[0]?.split('?')[0] ?? []))));
  for (const each of items.filter(isSwipe)) {
    const swipe = each.found.item as DecodedSwipe;
    if (isMaskOnly(swipe) && (hasCipherText || framed.has(swipe.masked[0]?.slice(0, -1) as string))) each.echo = true;
  }
}

/** Reads a capture a window at a time, and remembers what the earlier windows showed of it. */
export class WindowReader {
  readonly #wire: WireOptions;
  readonly #search: Search;
  readonly #focus = new Focus();
  #coding: KeyCoding | undefined;
  #suspects = 0;

  constructor(wire: WireOptions) {
    this.#wire = wire;
    this.#search = new Search(wire);
  }

  /** `whole` says that the window will not be read again with more after it. */
  read(window: Window, last: boolean, whole: boolean): Contents {
    const { capture } = window;
    const hex = pureHex(capture);
    const binary = !hex && CONTROL_BYTE.test(capture.text);
    const bytes = hex ?? capture;
    const couldBeKeys = hex || binary || capture.text.includes('\xf0');
    const coding = couldBeKeys ? (this.#coding ?? keyCodingOf(latin1(bytes.text), this.#wire)) : undefined;
    const base = coding ? typedView(bytes, coding, this.#wire) : bytes;
    const garbage = this.#suspects >= MOST_PROBLEMS;
    const { found, suspects } = scanView(base, window, garbage ? 'sound' : 'everything', PROOF.doubtful);
    const done = found.length > 0 && fills(base, found, last);
    const items = done
      ? found
      : this.#search.find(window, base, found, garbage ? 'sound' : 'framed', this.#focus.skipped(capture.text));

    const swipes = items.filter((each) => isSwipe(each) && !isDoubtful(each));
    const own = swipes.some(({ view }) => view === base);
    const misread =
      base !== capture && !done && swipes.length > 0 && (!own || (hex && MIXED_GROUPS.test(capture.text)));
    if (coding && own) this.#coding = coding;
    const kind = coding ? 'keystrokes' : hex ? 'hex' : binary ? 'binary' : 'text';
    const contents: Contents = misread && !coding ? { base: capture, kind: 'text', items } : { base, kind, items };
    if (whole && (contents.kind !== 'text' || swipes.length === 0)) this.#suspects += suspects;
    if (whole)
      this.#focus.passed(capture.text.length, swipes.filter((each) => isChecked(each) || isWellFormed(each)).length);
    markEchoes(items);
    return { ...contents, items: withoutChance(contents, capture) };
  }
}
