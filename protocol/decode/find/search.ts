import { latin1 } from '../../bytes.ts';
import { PROOF } from '../decoded.ts';
import { keyCodingOf, type WireOptions } from '../keystrokes.ts';
import type { Sought } from '../stream.ts';
import { base64Runs, columns, dumps, hexRuns, markedBytes, numberLists } from '../unwrap/byte-encodings.ts';
import {
  escapes,
  joinedLines,
  lostPlusSigns,
  markup,
  percentEncoding,
  quotedReads,
  typedView,
  wideText,
  withoutReportIds,
} from '../unwrap/text-encodings.ts';
import { type Span, type View, without } from '../unwrap/view.ts';
import { findCipherText } from './bare-search.ts';
import { bestOf, type Candidate, isChecked, isWellFormed, scanView, type Window } from './candidates.ts';
import { Effort } from './effort.ts';
import { findFramesReadAsText } from './remains.ts';
import { SlipSearch } from './slip-search.ts';

type Unwrapper = (view: View) => View[];

/** Where two give the same item, the earlier counts. */
const FOR_TEXT: Unwrapper[] = [
  escapes,
  percentEncoding,
  markup,
  hexRuns,
  dumps,
  markedBytes,
  numberLists,
  base64Runs,
  columns,
  joinedLines,
  quotedReads,
  lostPlusSigns,
];
/** Such as base64, in a URL, in JSON. */
const MOST_WRAPPINGS = 3;
const MOST_PASSES = MOST_WRAPPINGS + 2;
const SHORTEST_WRAPPING = 5;

function isBinary({ text }: View): boolean {
  return /[\0-\x08\x0e-\x1a\x80-\x9f\xf0]/.test(text.slice(0, 64));
}

/** Tracks 1 and 2 of one account, with no character that a wrapping could have left. */
const PLAIN_BANK_CARD = /^%B(\d{12,19})\^[A-Z ./]*\^[\dA-Z ]+\?;\1=\d+\?$/;

/** Whether no other view could better it. One may hold the first byte that a frame lacks, or a clear swipe's track 3. */
function isSettled(candidate: Candidate): boolean {
  const { item, end } = candidate.found;
  if (isChecked(candidate)) return item.problem?.code !== 'lost-first-key';
  if (item.kind !== 'swipe' || item.format !== 'standard' || item.problem) return false;
  return PLAIN_BANK_CARD.test(item.clear.join('')) && !/[;+]|%(?!B)/.test(candidate.view.text.slice(end, end + 16));
}

/** The text beside the last line of a swipe's hex repeats its bytes, and may look like a short swipe. */
function withTextColumnsMarked(best: readonly Candidate[], { text }: View): Candidate[] {
  let hex: View | undefined;
  let lineEnd = 0;
  return best.map((each) => {
    const { view, span, found } = each;
    if (view.isDump || view.encoding === 'hex') {
      hex = view;
      lineEnd = span[1] + text.slice(span[1], span[1] + 200).search(/[\r\n]|$/);
      return each;
    }
    const repeats =
      span[0] < lineEnd && (hex?.isDump || hex?.text.includes(view.text.slice(found.start, found.end).trim()));
    return repeats ? { ...each, echo: true } : each;
  });
}

/** Looks for items under every wrapping. It lasts for a whole capture, and learns from what it finds. */
export class Search {
  readonly #unwrapping = new Effort(30_000_000);
  /** For keyboard slips and bare cipher text. */
  readonly #guessing = new Effort();
  readonly #slips: SlipSearch;
  readonly #forBytes: Unwrapper[];

  constructor(wire: WireOptions) {
    this.#slips = new SlipSearch(wire.layout, this.#guessing);
    const keystrokes: Unwrapper = (view) => {
      const coding = keyCodingOf(latin1(view.text), {});
      return coding ? [typedView(view, coding === 'usb' ? coding : (wire.scanSet ?? coding), wire)] : [];
    };
    this.#forBytes = [keystrokes, withoutReportIds, wideText];
  }

  /** Given what one view holds, searches all that is not skipped or settled. Gives the best, in order. */
  find(window: Window, base: View, known: readonly Candidate[], sought: Sought, skipped: Span[]): Candidate[] {
    const candidates = [...known];
    let views: View[] = [];
    // Settled swipes are taken out as they are found. That leaves less to search, and shows where a damaged one ends.
    for (let pass = 1, again = true; again; pass++) {
      const frames = bestOf(candidates.filter(isSettled)).map(({ span }) => span);
      const rest = without(
        window.capture,
        [...skipped, ...frames].sort(([one], [other]) => one - other),
      );
      views = base === window.capture ? [rest] : [];
      again = false;
      for (const layer of this.#layersOf(rest)) {
        const fresh = layer.filter((view) => view !== views[0]);
        const found = fresh.flatMap((view) => scanView(view, window, sought, PROOF.likely).found);
        views = views.concat(fresh);
        for (const candidate of found) candidates.push(candidate);
        if (found.some((each) => isChecked(each) || isWellFormed(each))) this.#unwrapping.restore();
        again = pass < MOST_PASSES && found.some(isSettled);
        if (again) break;
      }
    }
    let best = withTextColumnsMarked(bestOf([...candidates, ...findFramesReadAsText(views, window)]), window.capture);
    if (best.some((each) => isChecked(each) || isWellFormed(each))) this.#guessing.restore(window.capture.text.length);
    best = bestOf([...best, ...findCipherText(views, best, window, this.#guessing)]);
    return bestOf([...best, ...this.#slips.find(views, best, window)]);
  }

  /** A view, then all that taking one wrapping off it gives, then two, and so on. */
  *#layersOf(outer: View): Generator<View[]> {
    yield [outer];
    let layer = [...FOR_TEXT, ...this.#forBytes].flatMap((unwrap) => unwrap(outer));
    yield layer;
    for (let depth = 2; depth <= MOST_WRAPPINGS; depth++) {
      layer = layer.flatMap((view) => this.#unwrapped(view));
      yield layer;
    }
  }

  #unwrapped(view: View): View[] {
    if (this.#unwrapping.spent || view.text.length < SHORTEST_WRAPPING) return [];
    const binary = isBinary(view) || (view.encoding && /[^\s -~]/.test(view.text.slice(0, 8)));
    const inner = (binary ? this.#forBytes : FOR_TEXT).flatMap((unwrap) => unwrap(view));
    for (const { text } of binary ? inner : [view, ...inner]) this.#unwrapping.read(text.length);
    return inner;
  }
}
