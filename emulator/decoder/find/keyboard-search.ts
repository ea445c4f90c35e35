import { PROOF } from '../../../protocol/parse/decoded.ts';
import { checkSwipe } from '../../../protocol/parse/warnings.ts';
import { quote } from '../../../protocol/text.ts';
import type { LayoutName } from '../../../protocol/wire/layouts.ts';
import { cutIn } from '../check/log-cuts.ts';
import { type KeyboardFault, keyboardFaultsOn, undone } from '../unwrap/keyboard-faults.ts';
import { shiftRestored } from '../unwrap/lost-shift.ts';
import { offsetOf, replaced, runsOf, sliced, type View } from '../unwrap/view.ts';
import type { Budget } from './budget.ts';
import {
  bestOf,
  type Candidate,
  isChecked,
  isConvincing,
  placeAmong,
  scanView,
  type Window,
  wellFormedTracks,
} from './candidates.ts';

/** Where to try the faults: a card number or cipher text as any layout types it, or a name in small letters. */
const TYPED_DATA = /\d{8}|[&é"'(è_çà§!-]{8}|[!@#$%^&*()]{12}|\^[a-z][ -~]{0,40}\^|[\da-fA-FqQ]{40}/g;
/** A swipe has such data within its first `before` characters, and ends within `after` of it. */
const STRETCH = { before: 300, after: 1500 };

/** An LRC and a line break lie between two tracks. */
const NEXT_SENTINEL = 4;

function totalScore(candidates: readonly Candidate[]): number {
  return candidates.reduce((total, each) => total + each.score + (isChecked(each) ? 1e4 : 0), 0);
}

/** Whether undoing a fault gave a track that is laid out like a card's, or like the mask of one. */
function showsAccount({ found, view }: Candidate, stretch: View): boolean {
  const text = view.text.slice(found.start, found.end);
  // The wrong layout can turn a separator into "?". Digits go on after that, as they do not after a true end sentinel.
  if (/\?[\d=]{3}/.test(view.text.slice(found.end - 2, found.end + 3))) return false;
  // Cards do not have this punctuation, so the track ran on into the text around it, or across a cut in the log.
  if (/\^\d{4}[^^?]*["(),]/.test(text) || cutIn(text)) return false;
  const masked = /;\d*\*{4,}\d*=\*+\?/.exec(text)?.[0];
  return wellFormedTracks(found) > 0 || (!!masked && !stretch.text.includes(masked));
}

/**
 * With so many pairs of layouts, one of them turns nearly any text into a track. A pair only counts if it could have
 * typed each sentinel and separator that arrived.
 */
function isConsistent({ span, found }: Candidate, stretch: View, { arrives, host }: KeyboardFault): boolean {
  // Small letters in a track that is malformed anyway are more likely a log's own text than Caps Lock.
  if (!host && found.item.kind === 'swipe' && found.item.warnings.some(({ code }) => code === 'bad-field'))
    return false;
  // A lone track may be the damaged part of a swipe, whose other tracks arrived as they were typed.
  const margin = wellFormedTracks(found) > 1 ? 0 : NEXT_SENTINEL;
  const arrived = stretch.text.slice(
    Math.max(offsetOf(stretch, span[0]) - margin, 0),
    offsetOf(stretch, span[1]) + margin,
  );
  const possible = [...arrives.values()].join('');
  return (arrived.match(/[%^;?]|(?<=\d)=/g) ?? []).every((mark) => possible.includes(mark));
}

/** A fault explains nothing about a swipe that reads the same without it. */
function wasChanged({ found, view, span }: Candidate, arrived: View): boolean {
  const start = Math.max(offsetOf(arrived, span[0]) - 1, 0);
  return !arrived.text.slice(start, offsetOf(arrived, span[1]) + 1).includes(view.text.slice(found.start, found.end));
}

/** Finds swipes in which every key came twice or more. Some track's `?` then stands beside another. */
function withoutRepeats(view: View, window: Window): Candidate[] {
  return (view.text.includes('??') ? ['twice', 'three times'] : []).flatMap((often, index) => {
    const repeated = `([ -~])\\1{${index + 1}}`;
    const message = `Every key arrived ${often}, as with a remote desktop or two programs that read the keyboard. The repeats were taken out.`;
    return runsOf(view, new RegExp(`(?:${repeated}[\\r\\n]*){4,}`, 'g'))
      .filter(({ text }) => text.includes('??'))
      .map(
        (run): View => ({
          ...replaced(run, new RegExp(repeated, 'g'), (keys) => keys.charAt(0)),
          problem: { code: 'doubled-keys', message },
        }),
      )
      .flatMap((single) => scanView(single, window, 'framed', PROOF.doubtful).found)
      .map((each) => ({
        ...each,
        found: { ...each.found, proof: each.found.proof || PROOF.likely },
        score: 2 * each.score,
      }));
  });
}

/** One fault, and the swipes that undoing it gives. */
interface Reading {
  fault: KeyboardFault;
  found: Candidate[];
}

const isMasked = ({ found }: Candidate): boolean => found.item.problem?.code === 'masked';
const tracksOf = ({ found }: Candidate): string => (found.item.kind === 'swipe' ? found.item.clear.join('') : '');

/** Clear tracks can fit several layouts that differ in a letter or two, such as Y and Z. */
function warnOfOtherLayouts([best, ...rivals]: Reading[]): void {
  for (const [index, each] of (best?.found ?? []).entries()) {
    const rival = rivals.find(({ found }) => found[index] && tracksOf(found[index]) !== tracksOf(each));
    const { problem } = each.found.item;
    if (problem && best?.fault.host && rivals.some(({ fault }) => fault.host !== best.fault.host))
      each.found.item.problem = { ...problem, message: `${problem.message} Other layouts fit as well.` };
    if (!rival || each.found.item.kind !== 'swipe') continue;
    const message = `A host with the layout "${rival.fault.host}" fits too, and gives ${quote(tracksOf(rival.found[index] as Candidate))}. Give the host's layout to be sure.`;
    each.found.item.warnings.push({ code: 'ambiguous', message });
  }
}

/** Finds swipes that a host typed with the wrong layout, with Caps Lock on or without Shift. */
export class KeyboardSearch {
  readonly #host: LayoutName | undefined;
  readonly #budget: Budget;
  /** The faults that fitted the last mistyped swipe, which the next is likely to share. */
  #last: KeyboardFault[] = [];

  constructor(host: LayoutName | undefined, budget: Budget) {
    this.#host = host;
    this.#budget = budget;
  }

  find(views: readonly View[], known: readonly Candidate[], window: Window): Candidate[] {
    const texts = views.filter(({ text }) => !/[\0\x80-\x9f]/.test(text.slice(0, 64)));
    const shifted = texts.flatMap((view) => [...this.#withShift(view, window), ...withoutRepeats(view, window)]);
    const explained = bestOf([
      ...known.filter((each) => isConvincing(each) || isMasked(each)),
      ...shifted.filter(({ found }) => wellFormedTracks(found) > 1),
    ]);
    return [...shifted, ...texts.flatMap((view) => this.#withLayouts(view, explained, window))];
  }

  #withShift(view: View, window: Window): Candidate[] {
    const restored = this.#budget.spent ? undefined : shiftRestored(view);
    if (!restored) return [];
    this.#budget.read(view.text.length);
    const { found } = scanView(restored, window, 'framed', PROOF.likely);
    const changed = found.filter((each) => wasChanged(each, view));
    if (changed.some((each) => wellFormedTracks(each.found) > 0)) this.#budget.restore();
    return changed;
  }

  /** Tries each fault around whatever looks like a card's data and is not yet explained. */
  #withLayouts(view: View, explained: readonly Candidate[], window: Window): Candidate[] {
    const found: Candidate[] = [];
    let done = 0;
    for (const { 0: data, index } of this.#budget.spent ? [] : view.text.matchAll(TYPED_DATA)) {
      if (this.#budget.spent) break;
      const span = index < done ? undefined : view.span(index, index + data.length);
      if (!span || span[1] <= window.from || placeAmong(explained, span) < 0) continue;
      const stretch = sliced(view, Math.max(index - STRETCH.before, 0), index + STRETCH.after);
      found.push(...this.#bestIn(stretch, explained, window));
      done = index + STRETCH.before;
    }
    return found;
  }

  #bestIn(stretch: View, explained: readonly Candidate[], window: Window): Candidate[] {
    const bestAmong = (faults: readonly KeyboardFault[]): Reading[] => {
      const readings = faults.map((fault) => ({ fault, found: this.#undo(fault, stretch, explained, window) }));
      const most = Math.max(...readings.map(({ found }) => totalScore(found)), Number.MIN_VALUE);
      return readings.filter(({ found }) => totalScore(found) === most);
    };
    let best = bestAmong(this.#last);
    if (best[0]?.found.some((each) => isChecked(each) || wellFormedTracks(each.found) > 1)) this.#budget.restore();
    else best = bestAmong(keyboardFaultsOn(this.#host));
    if (best.length > 0) this.#last = best.map(({ fault }) => fault);
    warnOfOtherLayouts(best);
    return best[0]?.found ?? [];
  }

  #undo(fault: KeyboardFault, stretch: View, explained: readonly Candidate[], window: Window): Candidate[] {
    const view = undone(stretch, fault);
    this.#budget.read(view ? 2 * view.text.length : 0);
    if (!view) return [];
    // A swipe that was valid before the fault was undone is no evidence of that fault.
    const isNew = ({ span }: Candidate): boolean =>
      placeAmong(explained, [span[0], span[0] + 1]) >= 0 || placeAmong(explained, [span[1] - 2, span[1] - 1]) >= 0;
    const { found } = scanView(view, window, 'framed', PROOF.likely);
    const kept = found.filter(
      (each) =>
        isNew(each) &&
        wasChanged(each, stretch) &&
        (isChecked(each) || (showsAccount(each, stretch) && isConsistent(each, stretch, fault))),
    );
    for (const { item } of fault.arrives.get('^') === '' ? kept.map((each) => each.found) : []) {
      if (item.kind !== 'swipe' || item.ksn) continue;
      item.clear[0] = null;
      checkSwipe(item);
    }
    return kept;
  }
}
