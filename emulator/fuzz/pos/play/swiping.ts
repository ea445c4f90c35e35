// Sets up one swipe with its faults, and works out what the POS should make of it.
import { fromHex, spacedHex, toHex } from '../../../../protocol/bytes.ts';
import { ANY_TRACK } from '../../../../protocol/card/selection.ts';
import { parseStream } from '../../../../protocol/parse/stream.ts';
import { withCounter } from '../../../../protocol/security/ksn.ts';
import { visible } from '../../../../protocol/text.ts';
import type { Fault } from '../../../faults/fault-options.ts';
import type { SwipeOptions } from '../../../reader/cards.ts';
import { partsOf } from '../../../reader/parts.ts';
import type { SwipeResult } from '../../../reader/swipe-result.ts';
import type { Reader } from '../../../reader/types.ts';
import { keyOf, type Trait, type Verdict, verdictOf } from '../cases/hard-case.ts';
import type { Expected } from '../judge/expectations.ts';
import { heldMessage, type Message, truthOf } from '../judge/truth.ts';
import { MS } from '../timing.ts';
import { type Choice, type Preview, preview } from './choosing.ts';
import type { Session } from './session.ts';

/** A swipe that the reader has been made ready for. */
export interface StagedSwipe extends Preview {
  motion: SwipeOptions | undefined;
  /** The faults that have been added for it, and once it is made, those of them that applied. */
  faults: Fault[];
  /** The POS's session ID, while the reader has a foreign one in its place. */
  ownSessionId: Buffer | undefined;
}

export interface MadeSwipe extends StagedSwipe {
  /** The action's traits that the swipe really has. */
  staged: Trait[];
  /** For the card itself, whatever the faults did to its message. */
  verdict: Verdict;
  /** Undefined where the reader made nothing of the card. */
  expected?: Expected | undefined;
  /** The message, as text or in hex. */
  show(): string;
}

const READ_BUFFER = '51';
/** Past the header of the reply and of the frame in it. */
const INTO_THE_DATA = 16;
const FAILS_A_CHECK: Fault['type'][] = ['wrong-lrc', 'wrong-checksum', 'flip'];
/** These are the reader's trouble, and not damage to its bytes. */
const INTERRUPTIONS: Fault['type'][] = ['delay', 'power-loss', 'unplug'];
const FOREIGN_SESSION_ID = Buffer.from('INTRUDER');

/** A held swipe leaves in the reply to command 51, so that is what its faults must apply to. */
function forHeldSwipe({ field, ...fault }: Fault): Fault[] {
  if (['wrong-checksum', 'wrong-track-length', 'delay'].includes(fault.type)) return [];
  return [{ ...fault, ...(field && { at: INTO_THE_DATA + (fault.at ?? 0) }), command: READ_BUFFER }];
}

function faultsOf({ action: { draft }, held, message }: Preview): Fault[] {
  // Clear output has no check that would show damage.
  const fits = ({ type }: Fault): boolean => message?.swipe.format === 'secure' || INTERRUPTIONS.includes(type);
  return [...draft.splits.map((split) => ({ ...split, ms: MS.split })), ...draft.faults.filter(fits)]
    .flatMap((fault) => (held && !fault.command ? forHeldSwipe(fault) : fault))
    .map((fault) => ({ ...fault, count: 1 }));
}

/** Gives the session ID that the reader had. */
function setSessionId(reader: Reader, sessionId: Buffer): Buffer {
  const { firmware, dispatcher } = partsOf(reader);
  const { settings, sessionId: before } = firmware.controller.snapshot.context;
  dispatcher.run(() => firmware.controller.send({ type: 'SET', settings, sessionId, choosesCipher: false }));
  return before;
}

/** The faults that split every reply have no count, and stay. */
function unfiredFaults(reader: Reader): Fault[] {
  return reader.faults().filter(({ count }) => count);
}

function wireBytes({ text, bytes }: SwipeResult): Buffer {
  return text === undefined ? bytes : Buffer.from(text, 'latin1');
}

function cardVerdict({ action, found }: Preview, anyCard: boolean): Verdict {
  const counted = action.traits.filter(({ row }) => row.group !== 'damage' && !(anyCard && row.name === 'other-card'));
  const verdict = verdictOf([...counted, ...found.filter(({ row }) => row.name !== 'other-card')]);
  // The swipes of a saved failure have no traits, and bring their verdict with them.
  return verdict === 'must take' && action.traits.length === 0 ? action.verdict : verdict;
}

function expectedOf(swipe: MadeSwipe, result: SwipeResult, delivery: Pick<Expected, 'delivered' | 'read'>): Expected {
  const { card, verdict, faults, action } = swipe;
  const harm = faults.filter(({ type }) => type !== 'split');
  const truth = truthOf(card, swipe.message as Message, verdict !== 'must take' && harm.length === 0);
  const expected: Expected = { truths: [truth], verdict: harm.length > 0 ? 'may refuse' : verdict, ...delivery };
  if (action.draft.foreignSession) expected.flaw = "a frame with another session's ID";
  if (harm.some(({ type }) => !INTERRUPTIONS.includes(type))) expected.flaw = 'a damaged frame';
  // A POS may find the whole frame beside a stray byte, or read a held swipe again, but never pass a failed check.
  if (result.sent && harm.some(({ type, field }) => FAILS_A_CHECK.includes(type) && field !== 'length'))
    expected.verdict = 'must not take';
  if (harm.some(({ type }) => type === 'wrong-track-length')) {
    const sent = wireBytes(result);
    // A POS that only forwards frames may report the damaged bytes. If our own parser sees no error, the POS cannot either,
    // so there any report is right.
    const noticeable = parseStream(sent, {}).some(({ problem }) => problem);
    expected.truths.push(noticeable ? { ...truth, frame: [toHex(sent), sent.toString('latin1')] } : {});
  }
  return expected;
}

/** Tells the judge of a swipe that has been made, and keeps it told of what becomes of the swipe. */
function track(session: Session, swipe: MadeSwipe, result: SwipeResult): Expected {
  const { dialogue, reader } = session;
  const { card, message, verdict, held } = swipe;
  const entry = partsOf(reader).journal.lastSwipe;
  // We assume that the POS has read a swipe after two more commands or, for a buffered swipe, one more after the 51 that fetched it.
  let [readAfter, selection] = [dialogue.commands + 1, held ? undefined : ANY_TRACK];
  const delivered = (): boolean => entry?.fate === 'delivered' && selection === ANY_TRACK;
  const expected = expectedOf(swipe, result, { delivered, read: () => delivered() && dialogue.commands > readAfter });
  session.onBufferRead = (asked) => {
    if (!delivered()) readAfter = dialogue.commands;
    if (asked !== selection)
      expected.truths.push(truthOf(card, heldMessage(message as Message, asked), verdict !== 'must take'));
    selection = asked;
  };
  session.expectations.add(expected);
  return expected;
}

export function stageSwipe(session: Session, choice: Choice): StagedSwipe {
  const { reader, setup, dialogue } = session;
  const { draft, cue } = choice.action;
  const ownSessionId = draft.foreignSession ? setSessionId(reader, FOREIGN_SESSION_ID) : undefined;
  // The POS may have changed the key or the settings since the card was chosen.
  const swipe = preview(session, choice);
  const faults = faultsOf(swipe);
  setup.habits.holdsSwipes ||= swipe.held;
  setup.habits.usesOpos ||= swipe.message?.swipe.format === 'pos';
  if (!session.hadTrouble && !cue) setup.habits.lastBeforeSwipe.add(dialogue.latest);
  session.noteSwipe(choice.card);
  if (unfiredFaults(reader).length > 0) dialogue.resetFaults();
  for (const fault of faults) reader.addFault(fault);
  return { ...swipe, faults, ownSessionId, motion: draft.reverse ? { direction: 'reverse' } : undefined };
}

/** Whether a swipe really has a trait that was staged for it. */
function cameAbout(trait: Trait, { found, faults }: StagedSwipe, { ksn }: SwipeResult): boolean {
  const edit = trait.row.edit(trait.value);
  if (edit.otherReader && !(ksn && withCounter(fromHex(ksn), 0).equals(edit.otherReader))) return false;
  const wanted = [...(edit.splits ?? []), ...(edit.faults ?? [])];
  const applied = wanted.every(({ type }) => faults.some((each) => each.type === type));
  return applied && (!trait.row.bySeed || found.map(keyOf).includes(keyOf(trait)));
}

/** Works out what really happened in a swipe that has just been made, and tells the judge. */
export function concludeSwipe(session: Session, planned: StagedSwipe, result: SwipeResult): MadeSwipe {
  const { reader, setup, dialogue } = session;
  const { action, message, held, ownSessionId } = planned;
  if (ownSessionId) setSessionId(reader, ownSessionId);
  // A fault does not fire where the frame lacks its field.
  const missed = held ? [] : unfiredFaults(reader);
  const faults = planned.faults.filter((fault) => !missed.some(({ type }) => type === fault.type));
  if (missed.length > 0) dialogue.resetFaults();
  session.hadTrouble ||= faults.some(({ type }) => type !== 'split');
  const staged = action.traits.filter((trait) => cameAbout(trait, { ...planned, faults }, result));
  const wire = held && message ? message.bytes : wireBytes(result);
  const readable = message?.typed || (message?.swipe.format !== 'secure' && message?.bytes.equals(wire));
  const show = (): string => (readable ? visible(wire.toString('latin1')) : `(hex) ${spacedHex(wire)}`);
  const swipe = { ...planned, staged, verdict: cardVerdict(planned, setup.cards === 'any'), faults, show };
  const sent = message && (result.sent || result.reason === 'buffered');
  return { ...swipe, expected: sent ? track(session, swipe, result) : undefined };
}
