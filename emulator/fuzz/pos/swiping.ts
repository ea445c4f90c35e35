import { fromHex, spacedHex, toHex } from '../../../protocol/bytes.ts';
import type { CardData } from '../../../protocol/card/card.ts';
import { isKeyboard } from '../../../protocol/interfaces.ts';
import { parseStream } from '../../../protocol/parse/stream.ts';
import { counterAt, KEY_LIFETIME, KSN_BYTES, nextCounter, withCounter } from '../../../protocol/security/ksn.ts';
import { visible } from '../../../protocol/text.ts';
import type { Fault } from '../../faults/fault-schema.ts';
import type { SwipeResult } from '../../reader/swipe-result.ts';
import { keyOf, type Trait, type Verdict, verdictOf } from './dimension.ts';
import { cardOf } from './draft.ts';
import type { Expected } from './expectations.ts';
import type { Session } from './session.ts';
import { traitsIn } from './table.ts';
import { MS } from './timing.ts';
import { type SwipeAction, swipeOf } from './trials.ts';
import { keySample, type Message, messageOf, previewSwipe, sampleOf, truthOf } from './truth.ts';

/** The keys of the traits that are kept off a swipe that does not ask for them, as far as that can be done. */
export type Avoided = ReadonlySet<string>;

interface Choice {
  action: SwipeAction;
  card: CardData;
  message: Message | undefined;
  found: Trait[];
}

export interface MadeSwipe extends Choice {
  /** The action's traits that the swipe really has. */
  staged: Trait[];
  verdict: Verdict;
  /** The faults that applied. */
  faults: Fault[];
  held: boolean;
  /** Undefined where the reader made nothing of the card. */
  expected: Expected | undefined;
  show(): string;
}

const MOST_SALTS = 1200;
/** Where all that is asked for has been found, and only something to avoid is left. */
const MOST_TO_AVOID = 150;
const MOST_COUNTERS = 300;
/** One skipped case outweighs all that a swipe is asked for, and one of those all that it should avoid. */
const COST = { skipped: 10_000, missing: 100, avoided: 1 };
const READ_BUFFER = '51';
/** Past the header of the reply and of the frame in it. */
const INTO_THE_DATA = 16;
const CHECKED_BYTES: Fault['type'][] = ['wrong-lrc', 'wrong-checksum', 'flip'];
const TROUBLE: Fault['type'][] = ['delay', 'power-loss'];

function costOf(found: Trait[], asked: Trait[], skip: Avoided, avoided: Avoided): number {
  const [have, want] = [found.map(keyOf), asked.map(keyOf)];
  return (
    COST.skipped * found.filter(({ row }) => skip.has(row.name)).length +
    COST.missing * asked.filter((trait) => trait.row.searched && !have.includes(keyOf(trait))).length +
    COST.avoided * have.filter((key) => avoided.has(key) && !want.includes(key)).length
  );
}

/** The first of the cheapest. It stops at one that costs nothing. */
function cheapest<Each>(
  count: number,
  make: (turn: number) => [Each, cost: number],
  hopeless?: (first: Each) => boolean,
): [Each, number] {
  let best = make(0);
  if (hopeless?.(best[0])) return best;
  for (let turn = 1; turn < (best[1] < COST.missing ? Math.min(count, MOST_TO_AVOID) : count) && best[1] > 0; turn++) {
    const next = make(turn);
    if (next[1] < best[1]) best = next;
  }
  return best;
}

/** Moves the reader to the KSN that the action asks for, or to the next that has no skipped or avoided case. */
export function aimKeys({ keys, setup, reader }: Session, action: SwipeAction, avoided: Avoided): void {
  const { draft } = action;
  if (!keys.current) return;
  const last = counterAt(setup.reader.keyLifetime ?? KEY_LIFETIME);
  const typed = isKeyboard(reader.status().interface);
  const other = draft.reader ? fromHex(draft.reader.padEnd(2 * KSN_BYTES, '0')) : keys.home;
  const asked = draft.lastKey ? last : draft.counter;
  let counter = Math.min(asked ?? action.counter ?? keys.counter, last);
  // Each turn is further from what was asked for: the reader's own KSN, the next counters, and at last the first key.
  const [ksn] = cheapest(MOST_COUNTERS, (turn): [Buffer, number] => {
    if (turn > 1) counter = turn === MOST_COUNTERS - 1 ? 1 : Math.min(nextCounter(counter), last);
    const each = withCounter(turn === 0 ? other : keys.home, counter);
    const found = traitsIn(keySample(each, keys.isForeign(each), typed));
    const cost = costOf(found, [], setup.skip, asked || draft.reader ? new Set() : avoided);
    return [each, cost + (counter === 1 && turn > 1 ? COST.missing : 0)];
  });
  keys.moveTo(ksn);
}

/** Tries salts until the swipe has the cases that can only be searched for, and none that it should not have. */
function choose(session: Session, action: SwipeAction, typed: boolean, avoided: Avoided): Choice {
  const { reader, keys, setup, lastCard } = session;
  const make = (turn: number): [Choice, number] => {
    const card = cardOf(action.draft, action.salt * MOST_SALTS + turn, lastCard);
    const captured = previewSwipe(reader, card);
    const message = captured && messageOf(captured, typed);
    const sample = sampleOf(card, message, lastCard);
    const found = traitsIn({ ...sample, foreign: !!sample.ksn && keys.isForeign(sample.ksn) });
    // No salt changes the KSN or the set of tracks, so only the frame's own cases are worth avoiding.
    const open = found.filter(({ row, value }) => (row.searched && value !== 'KSN') || setup.skip.has(row.name));
    const asked = action.traits.filter(({ value }) => value !== 'KSN');
    return [{ action, card, message, found }, costOf(open, asked, setup.skip, avoided)];
  };
  const hopeless = ({ found, message }: Choice): boolean =>
    !!action.draft.card || !message?.layout || found.some(({ row }) => !row.searched && setup.skip.has(row.name));
  const [choice, cost] = cheapest(MOST_SALTS, make, hopeless);
  if (cost < COST.skipped || action.traits.length === 0) return choice;
  return choose(session, swipeOf({ traits: [], salt: action.salt }, action.place), typed, avoided);
}

/** A held swipe leaves in the reply to command 51, so that is what its faults must apply to. */
function onBufferRead({ field, ...fault }: Fault): Fault[] {
  if (['wrong-checksum', 'wrong-track-length', 'delay'].includes(fault.type)) return [];
  return [{ ...fault, ...(field && { at: INTO_THE_DATA + (fault.at ?? 0) }), command: READ_BUFFER }];
}

function wireBytes({ text, bytes }: SwipeResult): Buffer {
  return text === undefined ? bytes : Buffer.from(text, 'latin1');
}

function expectedOf(
  card: CardData,
  message: Message,
  verdict: Verdict,
  faults: Fault[],
  result: SwipeResult,
): Expected {
  const harm = faults.filter(({ type }) => type !== 'split');
  const truth = truthOf(card, message, verdict !== 'must take' && harm.length === 0);
  const damaged = harm.some(({ type }) => !TROUBLE.includes(type));
  const expected: Expected = { truths: [truth], verdict: harm.length > 0 ? 'may refuse' : verdict, damaged };
  // A POS may find the whole frame beside a stray byte, or read a held swipe again, but never pass a failed check.
  if (result.sent && harm.some(({ type, field }) => CHECKED_BYTES.includes(type) && field !== 'length'))
    expected.verdict = 'must not take';
  if (harm.some(({ type }) => type === 'wrong-track-length')) {
    const sent = wireBytes(result);
    // A relay that reads no length may pass the frame on, and a length within a hidden track's padding cannot show.
    const noticeable = parseStream(sent, {}).some(({ problem }) => problem);
    expected.truths.push(noticeable ? { ...truth, frame: [toHex(sent), sent.toString('latin1')] } : {});
  }
  return expected;
}

/** The verdict of the card and its read. That of damage is settled once it is known whether the damage applied. */
function cardVerdict({ action, found }: Choice, anyCard: boolean): Verdict {
  const counted = action.traits.filter(({ row }) => row.deck !== 'damage' && !(anyCard && row.name === 'other-card'));
  const verdict = verdictOf([...counted, ...found.filter(({ row }) => row.name !== 'other-card')]);
  return verdict === 'must take' && action.traits.length === 0 ? action.verdict : verdict;
}

/** Swipes a card with its faults, and works out what the POS should make of it. */
export async function makeSwipe(session: Session, asked: SwipeAction, avoided: Avoided): Promise<MadeSwipe> {
  const { reader, setup } = session;
  const status = reader.status();
  const held = status.buffer !== 'direct';
  const typed = isKeyboard(status.interface) && !held;
  const choice = choose(session, asked, typed, avoided);
  const { action, card, message, found } = choice;
  const planned = [...action.draft.splits.map((split) => ({ ...split, ms: MS.split })), ...action.draft.faults]
    .flatMap((fault) => (held && !fault.command ? onBufferRead(fault) : fault))
    .map((fault) => ({ ...fault, count: 1 }))
    // Clear output has no check that would show damage.
    .filter(({ type }) => message?.layout || type === 'split' || TROUBLE.includes(type));

  session.noteCard(card);
  reader.clearFaults();
  for (const fault of planned) reader.addFault(fault);
  const result = setup.host.swipe ? await setup.host.swipe(session.pos, reader, card) : reader.swipe(card);
  // A fault whose field this frame lacks is still waiting.
  const missed = held ? [] : reader.faults();
  const faults = planned.filter((fault) => !missed.some(({ type }) => type === fault.type));
  if (missed.length > 0) reader.clearFaults();

  const happened = (trait: Trait): boolean => {
    const { splits = [], faults: others = [], reader: other } = trait.row.edit(trait.value);
    if (other && !found.some(({ row }) => row.name === 'other-reader')) return false;
    const applied = [...splits, ...others].every(({ type }) => faults.some((fault) => fault.type === type));
    return applied && (!trait.row.searched || found.map(keyOf).includes(keyOf(trait)));
  };
  const verdict = cardVerdict(choice, setup.anyCard);
  const sent = message && (result.sent || result.reason === 'buffered');
  const wire = held && message ? message.bytes : wireBytes(result);
  const readable = typed || (!message?.layout && message?.bytes.equals(wire));
  return {
    ...{ ...choice, staged: action.traits.filter(happened), verdict, faults, held },
    expected: sent ? expectedOf(card, message, verdict, faults, result) : undefined,
    show: () => (readable ? visible(wire.toString('latin1')) : `(hex) ${spacedHex(wire)}`),
  };
}
