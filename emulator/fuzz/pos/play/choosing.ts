// Chooses the KSN and the card of a swipe, so that it has the hard cases that it asks for and as few others as can be.
import { fromHex } from '../../../../protocol/bytes.ts';
import type { CardData } from '../../../../protocol/card/card.ts';
import { isKeyboard } from '../../../../protocol/interfaces.ts';
import { counterAt, KEY_LIFETIME, KSN_BYTES, nextCounter, withCounter } from '../../../../protocol/security/ksn.ts';
import { afterNextPoll } from '../../../system/wall-clock.ts';
import { ksnVaries } from '../../swipe-arbitrary.ts';
import { cardOf, type Draft } from '../cases/draft.ts';
import { keyOf, type Trait } from '../cases/hard-case.ts';
import { keySample, sampleOf } from '../cases/sample.ts';
import { traitsIn } from '../cases/table.ts';
import { type SwipeAction, swipeOf } from '../cases/trials.ts';
import { type Message, messageOf, previewSwipe } from '../judge/truth.ts';
import type { Session } from './session.ts';

/** The keys of the traits that are kept off a swipe that does not ask for them, as far as that can be done. */
export type Avoided = ReadonlySet<string>;

/** A card, with what the reader would make of it now. */
export interface Choice {
  action: SwipeAction;
  card: CardData;
  held: boolean;
  message: Message | undefined;
  /** The hard cases that can be seen in the message, whether or not they were asked for. */
  found: Trait[];
}

const MOST_CARDS = 1200;
/** Where all that is asked for has been found, and only something to avoid is left. */
const MOST_TO_AVOID = 150;
const MOST_COUNTERS = 300;
const CARDS_AT_A_TIME = 8;
/** One skipped case outweighs all that a swipe is asked for, and one of those all that it should avoid. */
const COST = { skipped: 10_000, missing: 100, avoided: 1 };

function costOf(found: Trait[], asked: Trait[], skip: Avoided, avoided: Avoided): number {
  const [have, want] = [found.map(keyOf), asked.map(keyOf)];
  return (
    COST.skipped * found.filter(({ row }) => skip.has(row.name)).length +
    COST.missing * asked.filter((trait) => trait.row.searched && !have.includes(keyOf(trait))).length +
    COST.avoided * have.filter((key) => avoided.has(key) && !want.includes(key)).length
  );
}

/** The KSN of another reader that a draft asks for, with a counter of zero. */
export function readerOf({ reader }: Partial<Draft>): Buffer | undefined {
  return reader === undefined ? undefined : fromHex(reader.padEnd(2 * KSN_BYTES, '0'));
}

/** The KSN that the action asks for, or the next one that has no skipped or avoided case. */
export function chooseKsn({ keys, setup, reader }: Session, action: SwipeAction, avoided: Avoided): Buffer {
  const { draft } = action;
  if (draft.ksn) return fromHex(draft.ksn);
  const last = counterAt(setup.reader.keyLifetime ?? KEY_LIFETIME);
  const typed = isKeyboard(reader.status().interface) && setup.habits.commands.size === 0;
  const other = setup.habits.knowsReader ? undefined : readerOf(draft);
  const asked = draft.lastKey ? last : draft.counter;
  const scheduled = ksnVaries(setup.reader) ? Math.max(action.counter ?? 0, keys.counter) : action.counter;
  const first = Math.min(asked ?? scheduled ?? keys.counter, last);
  // Each candidate is further from what was asked for: the reader's own KSN, the next counters, and at last the first key.
  function* candidates(): Generator<[Buffer, cost: number]> {
    if (other) yield [withCounter(other, first), 0];
    for (
      let [counter, count] = [first, 0];
      counter <= last && count < MOST_COUNTERS;
      counter = nextCounter(counter), count++
    )
      yield [withCounter(keys.home, counter), 0];
    yield [withCounter(keys.home, 1), COST.missing];
  }
  let best = { ksn: keys.home, cost: Number.POSITIVE_INFINITY };
  for (const [ksn, penalty] of candidates()) {
    const found = traitsIn(keySample(ksn, keys.isForeign(ksn), typed));
    const cost = penalty + costOf(found, [], setup.skip, asked || other ? new Set() : avoided);
    if (cost < best.cost) best = { ksn, cost };
    if (cost === 0) break;
  }
  return best.ksn;
}

/** What the reader would make of this card now. It changes nothing. */
export function preview({ reader, keys, lastCard }: Session, action: SwipeAction, card: CardData): Choice {
  const status = reader.status();
  const held = status.buffer !== 'direct';
  const captured = previewSwipe(reader, card, action.draft.reverse ? 'reverse' : 'forward');
  const message = captured && messageOf(captured, isKeyboard(status.interface) && !held);
  const sample = sampleOf(card, message, lastCard, held);
  const found = traitsIn({ ...sample, foreign: !!sample.ksn && keys.isForeign(sample.ksn) });
  return { action, card, held, message, found };
}

/** Tries card seeds until the message has the cases that can only be searched for. It yields now and then. */
function* searchCards(session: Session, action: SwipeAction, avoided: Avoided): Generator<void, Choice> {
  const { skip } = session.setup;
  // No card changes the KSN or the set of tracks, so only the cases in the rest of the message are worth avoiding.
  const asked = action.traits.filter(({ value }) => value !== 'KSN');
  const tryCard = (turn: number): { choice: Choice; cost: number } => {
    const choice = preview(session, action, cardOf(action.draft, action.seed * MOST_CARDS + turn, session.lastCard));
    const open = choice.found.filter(({ row, value }) => (row.searched && value !== 'KSN') || skip.has(row.name));
    return { choice, cost: costOf(open, asked, skip, avoided) };
  };
  let best = tryCard(0);
  const settled = !!action.draft.card || best.choice.found.some(({ row }) => !row.searched && skip.has(row.name));
  for (
    let turn = 1;
    !settled && best.cost > 0 && turn < (best.cost < COST.missing ? MOST_TO_AVOID : MOST_CARDS);
    turn++
  ) {
    if (turn % CARDS_AT_A_TIME === 0) yield;
    const next = tryCard(turn);
    if (next.cost < best.cost) best = next;
  }
  if (best.cost < COST.skipped || action.traits.length === 0) return best.choice;
  return yield* searchCards(session, swipeOf({ traits: [], seed: action.seed }, action.place), avoided);
}

/** Lets the readers answer their commands during a long search, so that no POS sees a reply that is late. */
export async function chooseCard(session: Session, action: SwipeAction, avoided: Avoided): Promise<Choice> {
  const search = searchCards(session, action, avoided);
  for (let step = search.next(); ; step = search.next()) {
    if (step.done) return step.value;
    await afterNextPoll();
  }
}

/** For a swipe that must be made in this very turn. */
export function chooseCardAtOnce(session: Session, action: SwipeAction, avoided: Avoided): Choice {
  const search = searchCards(session, action, avoided);
  for (let step = search.next(); ; step = search.next()) if (step.done) return step.value;
}
