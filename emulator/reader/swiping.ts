import { NO_BYTES } from '../../protocol/bytes.ts';
import type { Card } from '../../protocol/card/card.ts';
import { perTrack } from '../../protocol/card/encoding.ts';
import type { CardRead, Motion } from '../../protocol/card/head.ts';
import { encodeSwipe } from '../../protocol/formats/message.ts';
import { isKeyboard } from '../../protocol/interfaces.ts';
import type { Encoded } from '../../protocol/spans.ts';
import { bytesOnWire, keyFault, swipeTransmission } from '../faults/faulty-output.ts';
import { ManualClock } from '../firmware/clock.ts';
import type { CapturedSwipe } from '../firmware/context.ts';
import type { Silence } from '../firmware/silences.ts';
import { type CardOutcome, ignoredCard, whyIgnored } from '../firmware/swipe.ts';
import type { Parts } from './parts.ts';
import { type SwipeResult, swipeResult } from './swipe-result.ts';
import { typingOf } from './typing.ts';

const NO_CARD: CardRead = { type: 'other', tracks: perTrack(() => ({ status: 'absent' })) };

function hasMessage(output: CapturedSwipe | undefined): boolean {
  return output !== undefined && (output.played ?? encodeSwipe(output.swipe, output.key, false)).bytes.length > 0;
}

function refusalOf({ line, faults }: Parts): Silence | undefined {
  if (!line.plugged) return 'unplugged';
  if (line.busy) return 'busy';
  return faults.hangsAt('swipe') ? 'hung' : undefined;
}

/** Takes a swipe from top to bottom: the firmware, which `take` asks, then the faults, the journal and the line. */
function transmit(parts: Parts, take: (refusal: Silence | undefined) => CardOutcome): SwipeResult {
  const { firmware, line, faults, clock, dispatcher, journal } = parts;
  const [{ hosts, all }, fired] = [line.fixRecipients(), faults.fired];
  const outcome = take(refusalOf(parts));

  const { port } = firmware;
  const transmission = outcome.output && swipeTransmission(outcome.output, port, faults);
  const result = swipeResult(outcome, transmission ? bytesOnWire(transmission) : NO_BYTES, hosts.length);
  const emptied = faults.fired > fired && !result.sent && hasMessage(outcome.output);
  if (emptied) result.message = 'A fault left nothing to send.';
  if (isKeyboard(port.name)) Object.assign(result, typingOf(transmission, firmware));

  const withheld = emptied || result.reason === 'hung';
  const entry = journal.addSwipe(result, result.sent || withheld);
  if (withheld) for (const recipient of all) recipient.forgo?.(entry);
  if (result.reason === 'buffered') {
    line.replies.buffered = entry;
    for (const link of hosts) link.hadSwipe = true;
  }
  if (transmission) line.sendSwipe(Object.assign(transmission, { swipe: entry }), all);
  if (result.sent && clock instanceof ManualClock && line.flow === 'flowing')
    result.message += ' They wait for advanceClock.';
  if (dispatcher.heard) dispatcher.emit({ type: 'swipe', ...result });
  return result;
}

export function swipeCard(parts: Parts, card: Card, motion: Motion): SwipeResult {
  return transmit(parts, (refusal) => {
    if (!refusal || refusal === 'hung') parts.trace.emit({ type: 'swipe', card, motion });
    return parts.firmware.takeCard(card, motion, refusal, keyFault(parts.faults));
  });
}

/** The machine hears of a played message only in buffered mode, where it has to hold it for the POS. */
export function playMessage(parts: Parts, played: Encoded): SwipeResult {
  const { firmware, options, trace } = parts;
  return transmit(parts, (refusal) => {
    if (!refusal || refusal === 'hung') trace.emit({ type: 'play', bytes: played.bytes });
    if (refusal || firmware.keyboard.disabled) return ignoredCard(NO_CARD, refusal ?? 'keyboard-disabled');
    const { controller, settings } = firmware;
    const { snapshot } = controller;
    if (snapshot.value.buffer === 'disabled') return ignoredCard(NO_CARD, 'reading-disabled');
    // No interface adds anything to a secure message but padding, and a capture is whole already.
    const swipe = { read: NO_CARD, settings, build: options, format: 'secure' } as const;
    const captured = { swipe, key: undefined, played };
    const taken = { read: NO_CARD, ksn: undefined, led: 'green', beeps: 0 } as const;
    if (snapshot.value.buffer === 'direct') return { ...taken, output: captured, reason: null };
    if (!controller.send({ type: 'SWIPE', good: true, captured })) return ignoredCard(NO_CARD, whyIgnored(snapshot));
    return { ...taken, output: undefined, reason: 'buffered' };
  });
}
