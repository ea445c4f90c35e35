import type { CardData } from '../../../protocol/card/card.ts';
import { counterAt, ordinalOf } from '../../../protocol/security/ksn.ts';
import { exampleCards, plainCard } from './cards.ts';
import { isTargetField } from './hard-bytes.ts';
import type { HardCase } from './hard-cases.ts';
import { type Action, isSplit, type SwipeAction, type Trial } from './trials.ts';

export function plainSwipe(place: number): SwipeAction {
  return { type: 'swipe', card: plainCard(place), faults: [], target: 'none', gap: 'answer' };
}

export const PLAIN_TRIAL: Trial = { ordinal: 1, actions: [plainSwipe(0)] };

/** Only a sound swipe after damage or trouble shows that the program has recovered. */
export function endingSound(actions: Action[]): Action[] {
  const last = actions.at(-1);
  if (last?.type === 'swipe' && last.faults.every(isSplit)) return actions.with(-1, { ...last, gap: 'answer' });
  return [...(last ? actions.with(-1, { ...last, gap: 'recovery' }) : []), plainSwipe(actions.length)];
}

function isAmong(cardsAt: (place: number) => CardData[], { card }: SwipeAction): boolean {
  return [0, 1, 2, 3].flatMap(cardsAt).some((each) => JSON.stringify(each) === JSON.stringify(card));
}

function isPlain(swipe: SwipeAction): boolean {
  return isAmong((place) => [plainCard(place)], swipe);
}

function isMadeUp(swipe: SwipeAction): boolean {
  return isPlain(swipe) || isAmong((place) => Object.values(exampleCards(place)), swipe);
}

/** Plain swipes that have one of these cases, and as few others as can be. */
function* examplesOf(cases: HardCase[], place: number): Generator<Partial<SwipeAction>> {
  const cards = exampleCards(place);
  for (const { name, hit } of cases) {
    const card = cards[name];
    if (card) yield { card, target: 'none' };
    else if (hit && isTargetField(hit.field))
      yield { card: plainCard(place), target: { field: hit.field, byte: hit.byte, alone: true } };
  }
}

function* simplerCards(swipe: SwipeAction, place: number, cases: HardCase[]): Generator<SwipeAction> {
  yield { ...swipe, card: plainCard(place), target: 'none' };
  if (isMadeUp(swipe)) return;
  for (const example of examplesOf(cases, place)) yield { ...swipe, ...example };
  yield { ...swipe, target: 'none' };
  for (const key of Object.keys(swipe.card)) {
    const card: CardData = Object.fromEntries(Object.entries(swipe.card).filter(([other]) => other !== key));
    // Track 3 alone is no bank card, and a program may be right to refuse it.
    if (card.track1 || card.track2) yield { ...swipe, card };
  }
}

function* simplerOrdinals(ordinal: number): Generator<number> {
  const counter = counterAt(ordinal);
  const top = 1 << (31 - Math.clz32(counter));
  // Five is the lowest counter of several bits that is no hard byte.
  if (counter !== top) yield ordinalOf(5);
  const lower = [0x100, 0x10000, top, counter - top].filter((each) => each > 1 && each < counter);
  yield* lower.map(ordinalOf);
}

/** One swipe for each case alone. Where one of them fails, nothing is left to shrink. */
function* trialsOfOneCase(cases: HardCase[]): Generator<Trial> {
  for (const example of examplesOf(cases, 0)) yield { ordinal: 1, actions: [{ ...plainSwipe(0), ...example }] };
  for (const { hit } of cases) if (hit?.field === 'ksn') yield { ...PLAIN_TRIAL, ordinal: ordinalOf(hit.byte) };
}

function* withFewerActions(trial: Trial): Generator<Trial> {
  const { ordinal, actions } = trial;
  const sizes = new Set([1, 2, actions.length >> 1, actions.length - 1]);
  for (const size of [...sizes].filter((each) => each > 0 && each < actions.length)) {
    for (const start of [actions.length - size, 0]) {
      const kept = endingSound(actions.slice(start, start + size));
      const skipped = trial.outOfKeys ? 0 : start;
      if (kept.length < actions.length) yield { ...trial, ordinal: ordinal + skipped, actions: kept };
    }
  }
}

/**
 * Smaller trials, the boldest first. Each try starts the program anew, so there is time for tens of them, where
 * fast-check's own shrinking would take hundreds. `cases` are the hard cases that are still under suspicion.
 */
export function* simplerTrials(trial: Trial, cases: HardCase[]): Generator<Trial> {
  const { ordinal, actions } = trial;
  const everySwipe = (change: (swipe: SwipeAction, place: number) => SwipeAction): Action[] =>
    actions.map((action, place) => (action.type === 'swipe' ? change(action, place) : action));
  const plainCards = everySwipe((swipe, place) => ({ ...swipe, card: plainCard(place), target: 'none' }));
  yield PLAIN_TRIAL;
  if (actions.length <= 4) yield { ordinal: 1, actions: plainCards };
  yield {
    ...trial,
    actions: everySwipe((swipe) => ({ ...swipe, faults: swipe.faults.filter((each) => !isSplit(each)) })),
  };
  yield* withFewerActions(trial);
  yield { ordinal: 1, actions };
  const [only] = actions;
  // An example card can have a hard byte by chance.
  if (actions.length === 1 && only?.type === 'swipe' && only.faults.length === 0 && !isPlain(only))
    yield* trialsOfOneCase(isMadeUp(only) ? cases.filter(({ hit }) => hit) : cases);
  for (const [place, swipe] of actions.entries()) {
    if (swipe.type !== 'swipe') continue;
    const changed = (simpler: SwipeAction): Trial => ({ ...trial, actions: actions.with(place, simpler) });
    for (const simpler of simplerCards(swipe, place, cases)) yield changed(simpler);
    for (const fault of swipe.faults.filter(isSplit))
      yield changed({ ...swipe, faults: swipe.faults.filter((other) => other !== fault) });
    if (!swipe.faults.every(isSplit)) yield changed({ ...swipe, faults: swipe.faults.filter(isSplit), gap: 'answer' });
    if (swipe.gap === 'none' && actions[place + 1]?.type === 'swipe') yield changed({ ...swipe, gap: 'answer' });
  }
  if (!trial.outOfKeys) for (const other of simplerOrdinals(ordinal)) yield { ordinal: other, actions };
}
