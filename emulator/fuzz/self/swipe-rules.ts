import { fromHex, toHex } from '../../../protocol/bytes.ts';
import { dataOf, makeCard } from '../../../protocol/card/card.ts';
import { keystrokeText } from '../../../protocol/decode/decode.ts';
import { isKeyboard } from '../../../protocol/interfaces.ts';
import { withCounter } from '../../../protocol/security/ksn.ts';
import { TEST_KSN } from '../../../protocol/security/test-keys.ts';
import { labelOf } from '../../../protocol/settings/values.ts';
import { LAYOUT_NAMES } from '../../../protocol/wire/layouts.ts';
import { scanSetOf } from '../../../protocol/wire/output.ts';
import { partsOf } from '../../reader/parts.ts';
import type { SwipeResult } from '../../reader/swipe-result.ts';
import type { Reader } from '../../reader/types.ts';
import { bankPan, isTelling, selectionOf } from './card-model.ts';
import type { Model } from './model.ts';
import type { MoveOf } from './moves.ts';
import type { Probe } from './probe.ts';
import type { Step, Transcript } from './transcript.ts';

export function ksnOf({ counter }: Model): Buffer {
  return withCounter(fromHex(TEST_KSN), counter);
}

/** Swipes a card on the reader and on the model, and holds the output to the rules on what may leave. */
export class SwipeRules {
  /** For the moves that spoil output and decode it. */
  lastOutput: Buffer = Buffer.alloc(0);
  readonly usedKsns = new Set<string>();
  readonly #reader: Reader;
  readonly #probe: Probe;
  readonly #model: Model;
  readonly #transcript: Transcript;
  #heldPan: string | undefined;

  constructor(reader: Reader, probe: Probe, model: Model, transcript: Transcript) {
    this.#reader = reader;
    this.#probe = probe;
    this.#model = model;
    this.#transcript = transcript;
  }

  play({ card, reverse, speed, damage }: MoveOf<'swipe'>): void {
    const [model, transcript] = [this.#model, this.#transcript];
    const { firmware, options } = partsOf(this.#reader);
    const written = [card.track1, card.track2, card.track3];
    const present = written.flatMap((track, index) => (track ? [index + 1] : []));
    const spoilt = damage ? [{ type: damage.type, track: present[damage.pick] }] : [];
    const motion = { direction: reverse ? 'reverse' : 'forward', speed } as const;
    transcript.add({ swipe: { ...dataOf(makeCard({ ...card, damage: spoilt })), ...motion } });
    const result = this.#reader.swipe(card, { ...motion, damage: spoilt });
    const output = Buffer.concat(this.#probe.swipes.splice(0));
    if (!model.takesCard || model.buffered)
      transcript.require(output.length === 0, 'this swipe must send nothing', { expect: 'silence' });
    if (!model.takesCard) return;

    const { selected, required } = selectionOf(model.selection);
    const sampled = written.map((track, index) =>
      selected[index] && (index < 2 || options.head !== 'dual') ? track : undefined,
    );
    // Which damage spoils a track has tests of its own. Here the reader's word is taken for it.
    const read = sampled.map((track, index) => (result.tracks[index] === 'good' ? track : undefined));
    const complete = !required || selected.every((wanted, index) => !wanted || read[index]);
    const good = complete && read.some(Boolean) && sampled.every((track, index) => track === read[index]);
    const pan = complete && model.level >= 3 ? bankPan(read) : undefined;
    const held = result.reason === 'buffered';

    const secret = pan && isTelling(pan, read, String.fromCharCode(firmware.settings.maskCharacter)) ? pan : undefined;
    if (held) this.#heldPan = secret;
    else if (secret) this.#requireHidden(secret, output);
    if (pan) transcript.require(result.ksn !== null, 'a bank card is encrypted from level 3 on', this.#keySpent());
    const tracks = sampled.map((track) => (track ? 'good' : 'absent'));
    if (!damage && speed >= 3 && speed <= 65 && firmware.settings.decoding <= 0x31)
      transcript.require(String(result.tracks) === String(tracks), 'a sound card must give its selected tracks', {
        expect: { result: { tracks } },
      });
    const led = good ? 'green' : 'red';
    transcript.require(result.led === led, `the LED must be ${led}`, { expect: { result: { led } } });
    const reason = model.buffered ? 'buffered' : 'none';
    if (good)
      transcript.require(model.buffered ? held : output.length > 0, 'a sound card must be sent or held', {
        expect: { result: { reason } },
      });
    this.#checkKsn(result, output);

    transcript.saw(output);
    model.swipe({ good, usedKey: result.ksn !== null, held });
    if (output.length > 0) this.lastOutput = output;
  }

  /** For the reply to command 51. */
  checkHeld(reply: Buffer): void {
    const leaks = this.#heldPan !== undefined && reply.includes(this.#heldPan);
    this.#transcript.require(!leaks, 'the PAN must not leave in clear', { expect: { swipe: { cardType: 'iso' } } });
  }

  #keySpent(): Step {
    const { keysLeft, fixedKey } = this.#model;
    return { expect: { state: { keysLeft: fixedKey ? keysLeft : keysLeft - 1 } } };
  }

  #requireHidden(pan: string, output: Buffer): void {
    const { settings, keyboard, port } = partsOf(this.#reader).firmware;
    const layout = LAYOUT_NAMES.find((name) => name === labelOf(settings, 'layout')) ?? 'us';
    const typed = keystrokeText(output, { interface: port.name, layout, scanSet: scanSetOf(settings, keyboard) });
    const swipe = {
      format: labelOf(settings, 'format'),
      cardType: labelOf(settings, 'decoding') === 'raw' ? 'raw' : 'iso',
    };
    const hidden = !(typed ?? output.toString('latin1')).includes(pan);
    this.#transcript.require(hidden, 'the PAN must not leave in clear', { host: { layout } }, { expect: { swipe } });
  }

  #checkKsn({ ksn }: SwipeResult, output: Buffer): void {
    const model = this.#model;
    if (model.reached < 3)
      this.#transcript.require(ksn === null, 'nothing is encrypted below level 3', {
        expect: { swipe: { ksn: 'none' } },
      });
    if (!ksn || model.fixedKey) return;
    const owed = ksnOf(model);
    const proof = model.buffered ? this.#keySpent() : { expect: { swipe: { ksn: toHex(owed) } } };
    const carried = model.buffered || isKeyboard(partsOf(this.#reader).firmware.port.name) || output.includes(owed);
    this.#transcript.require(ksn === toHex(owed), `the swipe's counter must be that of ${toHex(owed)}`, proof);
    this.#transcript.require(carried, 'the frame must carry its KSN', proof);
    this.#transcript.require(!this.usedKsns.has(ksn), 'no two swipes may share a KSN', proof);
    this.usedKsns.add(ksn);
  }
}
