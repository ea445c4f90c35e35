import { spacedHex, toHex } from '../../../protocol/bytes.ts';
import type { CardData } from '../../../protocol/card/card.ts';
import { scanStream } from '../../../protocol/decode/stream.ts';
import { isHid, isKeyboard } from '../../../protocol/interfaces.ts';
import { visible } from '../../../protocol/text.ts';
import type { Fault } from '../../faults/fault-schema.ts';
import { partsOf } from '../../reader/parts.ts';
import type { SwipeResult } from '../../reader/swipe-result.ts';
import type { Expected } from './expectations.ts';
import { cardHitting } from './hard-bytes.ts';
import { cardCases, faultCases, frameCases, type HardCase } from './hard-cases.ts';
import { isDriven } from './readiness.ts';
import type { Session } from './session.ts';
import { type Action, isSplit, type SwipeAction } from './trials.ts';
import { previewSwipe, type SoundMessage, soundMessage, truthOf } from './truth.ts';

export interface MadeSwipe {
  card: CardData;
  /** The faults that struck. */
  faults: Fault[];
  /** Undefined where the reader made nothing of the card. */
  sent?: { message: SoundMessage; expected: Expected; held: boolean; cases: HardCase[]; show(): string };
}

const READ_BUFFER = '51';
/** Past the header of the reply and of the frame in it. */
const INTO_THE_DATA = 16;
const CHECKED_BYTES: Fault['type'][] = ['wrong-lrc', 'wrong-checksum', 'flip'];
const TROUBLE: Fault['type'][] = ['delay', 'power-loss'];

/** A held swipe leaves in the reply to command 51, so that is what its faults must strike. */
function onBufferRead({ field, ...fault }: Fault): Fault[] {
  if (['wrong-checksum', 'wrong-track-length', 'delay'].includes(fault.type)) return [];
  return [{ ...fault, ...(field && { at: INTO_THE_DATA + (fault.at ?? 0) }), command: READ_BUFFER }];
}

function wireBytes({ text, bytes }: SwipeResult): Buffer {
  return text === undefined ? bytes : Buffer.from(text, 'latin1');
}

function expectedOf(card: CardData, message: SoundMessage, faults: Fault[], result: SwipeResult): Expected {
  const truth = truthOf(card, message);
  const harm = faults.filter((fault) => !isSplit(fault));
  const damaged = harm.some(({ type }) => type !== 'delay');
  const expected: Expected = { truths: [truth], report: harm.length > 0 ? 'optional' : 'required', damaged };
  // A program may find the whole frame beside a stray byte, or read a held swipe again, but never pass a failed check.
  if (result.sent && harm.some(({ type, field }) => CHECKED_BYTES.includes(type) && field !== 'length'))
    expected.report = 'forbidden';
  if (harm.some(({ type }) => type === 'wrong-track-length')) {
    const sent = wireBytes(result);
    // A relay that reads no length may pass the frame on, and a length within a hidden track's padding cannot show.
    const noticeable = scanStream(sent, {}).some(({ problem }) => problem);
    expected.truths.push(noticeable ? { ...truth, frame: [toHex(sent), sent.toString('latin1')] } : {});
  }
  expected.damaged &&= !harm.every(({ type }) => TROUBLE.includes(type));
  return expected;
}

/** The leading swipes that can be made in one turn, so that their frames are sure to leave in one write. */
export function backToBack(session: Session, actions: Action[]): SwipeAction[] {
  const { reader, host } = session;
  const { level, keysLeft } = reader.status();
  const free = !isDriven(session) && !host.swipe && partsOf(reader).options.pacing === 'instant';
  const most = free && (level === 1 || (level < 4 && keysLeft > actions.length)) ? actions.length : 1;
  const swipes: SwipeAction[] = [];
  for (const action of actions.slice(0, most)) {
    if (action.type !== 'swipe') break;
    swipes.push(action);
    if (action.gap !== 'none') break;
  }
  return swipes;
}

/** Swipes a card with its faults, and works out what the program should make of it. */
export async function makeSwipe(session: Session, action: SwipeAction, splitMs: number): Promise<MadeSwipe> {
  const { reader, host } = session;
  const { firmware, line, faults: waiting } = partsOf(reader);
  const held = firmware.controller.snapshot.value.buffer !== 'direct';
  const typed = isKeyboard(firmware.port.name) && !held;
  const unvaried = action.target && !typed && previewSwipe(reader, action.card);
  const card = unvaried && action.target ? cardHitting(action.card, unvaried, action.target) : action.card;
  const captured = previewSwipe(reader, card);
  // USB delivers a report whole.
  const whole = isHid(firmware.port.name) && line.findHosts().some(({ usb }) => usb);
  const planned = action.faults
    .filter((fault) => !whole || !isSplit(fault))
    .flatMap((fault) => (held && !fault.command ? onBufferRead(fault) : fault))
    .map((fault) => ({ ...fault, ...(isSplit(fault) && { ms: splitMs }), count: 1 }))
    // Clear output has no check that would show damage.
    .filter(({ type }) => captured?.swipe.format === 'secure' || type === 'split' || TROUBLE.includes(type));

  // Worked out first, so that it does not lengthen the pause at a split.
  const message = captured && soundMessage(captured, typed);

  waiting.clear();
  for (const fault of planned) reader.addFault(fault);
  const result = host.swipe ? await host.swipe(session.pos, reader, card) : reader.swipe(card);
  // A fault whose field this frame lacks is still waiting.
  const missed = held ? [] : reader.faults();
  const same = (left: Fault, right: Fault): boolean =>
    (['type', 'field', 'at', 'size'] as const).every((key) => left[key] === right[key]);
  const faults = planned.filter((fault) => !missed.some((each) => same(each, fault)));
  if (missed.length > 0) waiting.clear();
  if (!message || !(result.sent || result.reason === 'buffered')) return { card, faults };

  const cases = [...faultCases(faults, message), ...cardCases(card), ...frameCases(message)];
  const wire = held ? message.bytes : wireBytes(result);
  const readable = typed || (!message.layout && wire.equals(message.bytes));
  const show = (): string => (readable ? visible(wire.toString('latin1')) : `(hex) ${spacedHex(wire)}`);
  return { card, faults, sent: { message, expected: expectedOf(card, message, faults, result), held, cases, show } };
}
