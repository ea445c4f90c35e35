import { PROOF, type Problem } from '../../../protocol/parse/decoded.ts';
import { checkSwipe } from '../../../protocol/parse/warnings.ts';
import { quote } from '../../../protocol/text.ts';
import { cutIn } from '../check/log-cuts.ts';
import { type KeyboardFault, keyboardFaultsOn, undone } from '../unwrap/keyboard-faults.ts';
import { shiftRestored } from '../unwrap/lost-shift.ts';
import { offsetOf, replaced, runsOf, sliced, type View } from '../unwrap/view.ts';
import { bestOf, type Candidate, isChecked, isConvincing, placeAmong, wellFormedTracks } from './candidates.ts';
import { scanView } from './scan.ts';
import type { Window } from './window.ts';

/** Where to try the faults: a card number or cipher text as any layout types it, or a name in small letters. */
const TYPED_DATA = /\d{8}|[&é"'(è_çà§!-]{8}|[!@#$%^&*()]{12}|\^[a-z][ -~]{0,40}\^|[\da-fA-FqQ]{40}/g;
/** A swipe has such data within its first `before` characters, and ends within `after` of it. */
const STRETCH = { before: 300, after: 1500 };

/** An LRC and a line break lie between two tracks. */
const NEXT_SENTINEL = 4;

function totalScore(candidates: readonly Candidate[]): number {
  return candidates.reduce((total, each) => total + each.score + (isChecked(each) ? 1e4 : 0), 0);
}

/** The text of a swipe before a fault was undone, with a margin on each side. */
function asArrived({ span }: Candidate, arrived: View, margin: number): string {
  return arrived.text.slice(Math.max(offsetOf(arrived, span[0]) - margin, 0), offsetOf(arrived, span[1]) + margin);
}

/** Whether a reader's mask shows only with the fault undone. One corrupt byte cannot do that. */
function hasNewMask({ view, start, end }: Candidate, stretch: View): boolean {
  return /%\*\d*\*{4,}\d*\^/.test(view.text.slice(start, end)) && !stretch.text.includes('****');
}

/** Whether undoing a fault gave a track that is laid out like a card's, or like the mask of one. */
function showsAccount(each: Candidate, stretch: View): boolean {
  const { start, end, view } = each;
  const text = view.text.slice(start, end);
  // The wrong layout can turn a separator into "?". Digits go on after that, as they do not after a true end sentinel.
  if (/\?[\d=]{3}/.test(view.text.slice(end - 2, end + 3))) return false;
  // Cards do not have this punctuation, so the track ran on into the text around it, or across a cut in the log.
  if (/\^\d{4}[^^?]*["(),]/.test(text) || cutIn(text)) return false;
  const masked = /;\d*\*{4,}\d*=\*+\?/.exec(text)?.[0];
  return wellFormedTracks(each) > 0 || (!!masked && !stretch.text.includes(masked)) || hasNewMask(each, stretch);
}

/**
 * With so many pairs of layouts, one of them turns nearly any text into a track. A pair only counts if it could have
 * typed each sentinel and separator that arrived.
 */
function isConsistent(each: Candidate, stretch: View, { arrives, host }: KeyboardFault): boolean {
  const isLone = wellFormedTracks(each) < 2;
  // A malformed track is weak evidence of Caps Lock, or alone of a layout, unless that has no key for its ^.
  const isWeak = !host || (isLone && arrives.get('^') !== '');
  if (isWeak && each.item.kind === 'swipe' && each.item.warnings.some(({ code }) => code === 'bad-field')) return false;
  // Digits and a few marks fit many layouts, so a lone track must have its start sentinel.
  if (wellFormedTracks(each) === 1 && /\w/.test(each.view.text.charAt(each.start))) return false;
  // On some hosts + arrives as a quote, which is far more often the start of a string literal.
  if (isLone && each.view.text[each.start] === '+' && /^['"]/.test(asArrived(each, stretch, 0))) return false;
  // It may also be the damaged part of a swipe, whose other tracks arrived as they were typed.
  const arrived = asArrived(each, stretch, isLone ? NEXT_SENTINEL : 0);
  const possible = [...arrives.values()].join('');
  return (arrived.match(/[%^;?]|(?<=\d)=/g) ?? []).every((mark) => possible.includes(mark));
}

/** The items of a view in which a fault was undone. A fault explains nothing about those that read the same without it. */
function changedItems(view: View, arrived: View, window: Window): Candidate[] {
  const { found } = scanView(view, window, 'framed', PROOF.likely);
  return found.filter((each) => !asArrived(each, arrived, 1).includes(view.text.slice(each.start, each.end)));
}

/** Finds swipes in which every key came twice or more. Some track's `?` then stands beside another. */
function withoutRepeats(view: View, window: Window): Candidate[] {
  return (view.text.includes('??') ? ['twice', 'three times'] : []).flatMap((often, index) => {
    const repeated = new RegExp(`([ -~])\\1{${index + 1}}`, 'g');
    const message = `Every key arrived ${often}, as with a remote desktop or two programs that read the keyboard. The repeats were taken out.`;
    const problem: Problem = { code: 'doubled-keys', message };
    return runsOf(view, new RegExp(`(?:${repeated.source}[\\r\\n]*){4,}`, 'g'))
      .filter(({ text }) => text.includes('??'))
      .map((run) => ({ ...replaced(run, repeated, (keys) => keys.charAt(0)), problem }))
      .flatMap((single) => scanView(single, window, 'framed', PROOF.doubtful).found)
      .map((each) => ({ ...each, proof: each.proof || PROOF.likely, score: 2 * each.score }));
  });
}

function withShift(view: View, window: Window): Candidate[] {
  const restored = window.guessing.spent ? undefined : shiftRestored(view);
  if (!restored) return [];
  window.guessing.read(view.text.length);
  const changed = changedItems(restored, view, window);
  if (changed.some((each) => wellFormedTracks(each) > 0)) window.guessing.restore();
  return changed;
}

/** The swipes that undoing one fault gives. */
function withoutFault(fault: KeyboardFault, stretch: View, explained: Candidate[], window: Window): Candidate[] {
  const view = undone(stretch, fault);
  window.guessing.read(view ? 2 * view.text.length : 0);
  if (!view) return [];
  // A swipe that was valid before the fault was undone is no evidence of that fault.
  const isNew = ({ span }: Candidate): boolean =>
    placeAmong(explained, [span[0], span[0] + 1]) >= 0 || placeAmong(explained, [span[1] - 2, span[1] - 1]) >= 0;
  const kept = changedItems(view, stretch, window)
    .filter(isNew)
    .filter((each) => isChecked(each) || (showsAccount(each, stretch) && isConsistent(each, stretch, fault)));
  for (const { item } of fault.arrives.get('^') === '' ? kept : []) {
    if (item.kind !== 'swipe' || item.ksn) continue;
    item.clear[0] = null;
    checkSwipe(item);
  }
  // A damaged frame is as long with the fault undone as without, so its mask must decide.
  return kept.map((each) => ({ ...each, score: each.score + Number(hasNewMask(each, stretch)) }));
}

interface Reading {
  fault: KeyboardFault;
  found: Candidate[];
}

const tracksOf = (each: Candidate | undefined): string => (each?.item.kind === 'swipe' ? each.item.clear.join('') : '');

/** Clear tracks can fit several layouts that differ in a letter or two, such as Y and Z. */
function warnOfOtherLayouts({ fault: { host }, found }: Reading, rivals: Reading[]): void {
  const hosts = new Set(rivals.flatMap(({ fault }) => (fault.host && fault.host !== host ? fault.host : [])));
  const others = hosts.size > 0 && ` Other layouts fit as well, such as ${[...hosts].join(', ')}.`;
  for (const [index, each] of found.entries()) {
    const { item } = each;
    if (item.problem && host && others) item.problem = { ...item.problem, message: item.problem.message + others };
    const rival = rivals.find((other) => other.found[index] && tracksOf(other.found[index]) !== tracksOf(each));
    if (!rival || item.kind !== 'swipe') continue;
    const message = `A host with the layout "${rival.fault.host}" fits too, and gives ${quote(tracksOf(rival.found[index]))}. Give the host's layout to be sure.`;
    item.warnings.push({ code: 'ambiguous', message });
  }
}

/** The swipes of the fault that explains a stretch best. */
function withLikeliestFault(stretch: View, explained: Candidate[], window: Window): Candidate[] {
  const bestAmong = (faults: readonly KeyboardFault[]): Reading[] => {
    const readings = faults.map((fault) => ({ fault, found: withoutFault(fault, stretch, explained, window) }));
    const most = Math.max(...readings.map(({ found }) => totalScore(found)), Number.MIN_VALUE);
    return readings.filter(({ found }) => totalScore(found) === most);
  };
  let readings = bestAmong(window.faults);
  if (readings[0]?.found.some((each) => isChecked(each) || wellFormedTracks(each) > 1)) window.guessing.restore();
  else readings = bestAmong(keyboardFaultsOn(window.options.layout));
  const [best, ...rivals] = readings;
  if (!best) return [];
  window.faults = readings.map(({ fault }) => fault);
  warnOfOtherLayouts(best, rivals);
  return best.found;
}

/** Tries each fault around whatever looks like a card's data and is not yet explained. */
function withLayouts(view: View, explained: Candidate[], window: Window): Candidate[] {
  const found: Candidate[] = [];
  let done = 0;
  for (const { 0: data, index } of window.guessing.spent ? [] : view.text.matchAll(TYPED_DATA)) {
    if (window.guessing.spent) break;
    const span = index < done ? undefined : view.span(index, index + data.length);
    if (!span || span[1] <= window.from || placeAmong(explained, span) < 0) continue;
    const stretch = sliced(view, Math.max(index - STRETCH.before, 0), index + STRETCH.after);
    found.push(...withLikeliestFault(stretch, explained, window));
    done = index + STRETCH.before;
  }
  return found;
}

/** Finds swipes that a host typed with the wrong layout, with Caps Lock on, without Shift or with repeated keys. */
export function findMistyped(views: readonly View[], known: readonly Candidate[], window: Window): Candidate[] {
  const texts = views.filter(({ text }) => !/[\0\x80-\x9f]/.test(text.slice(0, 64)));
  const retyped = texts.flatMap((view) => [...withShift(view, window), ...withoutRepeats(view, window)]);
  const explained = bestOf([
    ...known.filter((each) => isConvincing(each) || each.item.problem?.code === 'masked'),
    ...retyped.filter((each) => wellFormedTracks(each) > 1),
  ]);
  return [...retyped, ...texts.flatMap((view) => withLayouts(view, explained, window))];
}
