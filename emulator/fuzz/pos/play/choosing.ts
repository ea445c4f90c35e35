// Chooses the KSN and the card of a swipe, so that it has the hard cases that it asks for and as few others as can be.
import { fromHex } from '../../../../protocol/bytes.ts';
import type { CardData } from '../../../../protocol/card/card.ts';
import { isKeyboard } from '../../../../protocol/interfaces.ts';
import { counterAt, KEY_LIFETIME, nextCounter, withCounter } from '../../../../protocol/security/ksn.ts';
import { afterNextPoll } from '../../../system/wall-clock.ts';
import { ksnVaries } from '../../swipe-arbitrary.ts';
import { cardOf } from '../cases/draft.ts';
import { factsOf, keyFacts } from '../cases/facts.ts';
import { keyOf, type Trait } from '../cases/hard-case.ts';
import { BY_CHANCE, traitsIn } from '../cases/table.ts';
import { type SwipeAction, swipeOf } from '../cases/trials.ts';
import { type Message, previewMessage } from '../judge/truth.ts';
import type { Play } from './play.ts';
import type { Session } from './session.ts';

/** An action with the card that it is played with. */
export interface Choice {
  action: SwipeAction;
  card: CardData;
}

/** A choice, with what the reader would make of it now. */
export interface Preview extends Choice {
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
/** Penalties: having a skipped case is worst, then lacking a wanted case, then having an avoided one. */
const COST = { skipped: 10_000, missing: 100, avoided: 1 };

function costOf(found: Trait[], asked: Trait[], skip: ReadonlySet<string>, avoided: ReadonlySet<string>): number {
  const [have, want] = [found.map(keyOf), asked.map(keyOf)];
  return (
    COST.skipped * found.filter(({ row }) => skip.has(row.name)).length +
    COST.missing * asked.filter((trait) => trait.row.bySeed && !have.includes(keyOf(trait))).length +
    COST.avoided * have.filter((key) => avoided.has(key) && !want.includes(key)).length
  );
}

/**
 * A saved failure's KSN if there is one. Otherwise starts at the counter of the hard case, schedule or reader, and
 * steps past skipped or avoided cases.
 */
export function chooseKsn({ session: { keys, setup, reader }, avoided }: Play, action: SwipeAction): Buffer {
  const { draft } = action;
  if (draft.ksn) return fromHex(draft.ksn);
  const last = counterAt(setup.reader.keyLifetime ?? KEY_LIFETIME);
  const typed = isKeyboard(reader.status().interface) && setup.habits.commands.size === 0;
  const other = setup.habits.knowsReader ? undefined : draft.otherReader;
  const asked = draft.lastKey ? last : draft.counter;
  const scheduled = ksnVaries(setup.reader) ? Math.max(action.counter ?? 0, keys.counter) : action.counter;
  const first = Math.min(asked ?? scheduled ?? keys.counter, last);
  const costAt = (ksn: Buffer): number => {
    const found = traitsIn(keyFacts(ksn, keys.isForeign(ksn), typed));
    return costOf(found, [], setup.skip, asked || other ? new Set() : avoided);
  };
  let ksn = withCounter(other ?? keys.home, first);
  let best = costAt(ksn);
  for (let [counter, tries] = [first, 0]; best > 0 && counter <= last && tries < MOST_COUNTERS; tries++) {
    const next = withCounter(keys.home, counter);
    if (costAt(next) < best) [ksn, best] = [next, costAt(next)];
    counter = nextCounter(counter);
  }
  // The counter goes back only where every later one has a skipped case.
  const firstKey = withCounter(keys.home, 1);
  return best > COST.missing + costAt(firstKey) ? firstKey : ksn;
}

/** It changes nothing, and looks only for the traits `among`. */
export function preview({ reader, keys, lastCard }: Session, { action, card }: Choice, among = BY_CHANCE): Preview {
  const status = reader.status();
  const held = status.buffer !== 'direct';
  const message = previewMessage(reader, card, action.draft.reverse, isKeyboard(status.interface) && !held);
  const facts = factsOf(card, message, held, lastCard);
  facts.foreign = !!facts.ksn && keys.isForeign(facts.ksn);
  return { action, card, held, message, found: traitsIn(facts, among) };
}

/** Tries card seeds until the message has the cases that can only be searched for. It yields now and then. */
function* searchCards(play: Play, action: SwipeAction): Generator<void, Choice> {
  const { session, avoided } = play;
  const { skip } = session.setup;
  // No card changes the KSN, so only the cases in the rest of the message are searched for or avoided.
  const asked = action.traits.filter(({ value }) => value !== 'KSN');
  const keys = new Set([...avoided, ...asked.map(keyOf)]);
  const watched = BY_CHANCE.filter(
    (trait) => skip.has(trait.row.name) || (trait.row.bySeed && trait.value !== 'KSN' && keys.has(keyOf(trait))),
  );
  const tryCard = (tries: number): Preview & { cost: number } => {
    const card = cardOf(action.draft, action.seed * MOST_CARDS + tries, session.lastCard);
    const tried = preview(session, { action, card }, watched);
    return { ...tried, cost: costOf(tried.found, asked, skip, avoided) };
  };
  let best = tryCard(0);
  // No seed changes a given card, or takes away a skipped case that is written on the card.
  const isFixed = !!action.draft.card || best.found.some(({ row }) => !row.bySeed);
  const mostTries = (): number => (isFixed ? 0 : best.cost < COST.missing ? MOST_TO_AVOID : MOST_CARDS);
  for (let tries = 1; best.cost > 0 && tries < mostTries(); tries++) {
    if (tries % CARDS_AT_A_TIME === 0) yield;
    const next = tryCard(tries);
    if (next.cost < best.cost) best = next;
  }
  if (best.cost < COST.skipped || action.traits.length === 0) return best;
  // The traits bring a skipped case with them, so a plain card takes their place.
  return yield* searchCards(play, swipeOf({ traits: [], seed: action.seed }, action.place));
}

/** Lets the readers answer their commands during a long search, so that no POS sees a reply that is late. */
export async function chooseCard(play: Play, action: SwipeAction): Promise<Choice> {
  const search = searchCards(play, action);
  for (let step = search.next(); ; step = search.next()) {
    if (step.done) return step.value;
    await afterNextPoll();
  }
}

/** For a swipe that must be made with no wait at all. */
export function chooseCardAtOnce(play: Play, action: SwipeAction): Choice {
  const search = searchCards(play, action);
  for (let step = search.next(); ; step = search.next()) if (step.done) return step.value;
}
