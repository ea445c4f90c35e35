import { fromHex, toHex } from '../../../protocol/bytes.ts';
import { type Damage, dataOf, makeCard } from '../../../protocol/card/card.ts';
import { readCard } from '../../../protocol/card/head.ts';
import { isKeyboard } from '../../../protocol/interfaces.ts';
import { keystrokeText } from '../../../protocol/parse/keystrokes.ts';
import { withCounter } from '../../../protocol/security/ksn.ts';
import { TEST_KSN } from '../../../protocol/security/test-keys.ts';
import { labelOf } from '../../../protocol/settings/values.ts';
import { LAYOUT_NAMES } from '../../../protocol/wire/layouts.ts';
import { scanSetOf } from '../../../protocol/wire/output.ts';
import { type Parts, partsOf } from '../../reader/parts.ts';
import type { SwipeResult } from '../../reader/swipe-result.ts';
import type { Reader } from '../../reader/types.ts';
import { isBankCard, isLicence, leakTest, protectionOf, selectionOf, type Tracks } from './card-model.ts';
import { editedBy } from './formula-model.ts';
import type { Model } from './model.ts';
import type { MoveOf } from './moves.ts';
import { checkClearOutput, checkEnhancedHeader, type ModelSwipe, shiftsAKey } from './output-rules.ts';
import type { Probe } from './probe.ts';

export function ksnOf({ counter }: Model): Buffer {
  return withCounter(fromHex(TEST_KSN), counter);
}

/** Swipes a card on the reader and on the model, and holds the output to the rules on what may leave. */
export class SwipeRules {
  /** For the moves that spoil output and decode it. */
  lastOutput: Buffer = Buffer.alloc(0);
  readonly usedKsns = new Set<string>();
  readonly #reader: Reader;
  readonly #parts: Parts;
  readonly #probe: Probe;
  readonly #model: Model;
  #held: { leaks?: ModelSwipe['leaks']; usedKey?: boolean } = {};

  constructor(reader: Reader, probe: Probe, model: Model) {
    [this.#reader, this.#parts, this.#probe, this.#model] = [reader, partsOf(reader), probe, model];
  }

  play(move: MoveOf<'swipe'>): void {
    const [model, probe] = [this.#model, this.#probe];
    const { card } = move;
    const written = [card.track1, card.jis ? `\x7f${card.jis}\x7f` : card.track2, card.track3];
    const present = written.flatMap((track, index) => (track ? [index + 1] : []));
    const damage = move.damage ? [{ type: move.damage.type, track: present[move.damage.pick] }] : [];
    const faulty = move.lostShift && isKeyboard(this.#parts.firmware.port.name);
    const [result, decoded] = this.#swipe(move, damage, faulty);
    const output = Buffer.concat(probe.swipes.splice(0));
    const maySend = model.takesCard && !model.buffered;
    probe.require(maySend || output.length === 0, 'this swipe must send nothing', 'silence');
    if (!model.takesCard) return;

    const { selected, required } = selectionOf(model.selection);
    const hasHead = (index: number): boolean => index < 2 || this.#parts.options.head !== 'dual';
    const whole = written.map((track, index) => (decoded[index] && hasHead(index) ? track : undefined));
    const sampled = written.map((track, index) => (selected[index] && hasHead(index) ? track : undefined));
    const read = whole.map((track, index) => (selected[index] ? track : undefined));
    const complete = !required || selected.every((wanted, index) => !wanted || read[index]);
    const good = complete && read.some(Boolean) && sampled.every((track, index) => track === read[index]);
    const swipe = this.#modelSwipe(whole, read);
    const held = result.reason === 'buffered';

    if (held) this.#held = { leaks: swipe.leaks, usedKey: result.ksn !== null };
    // Without Shift, the mask character * arrives as 8, and a masked number can then look like a real one.
    if (complete && !faulty) this.#checkProtection(swipe, result, output);
    this.#checkTracks(move.speed, damage, sampled, result);
    const led = good ? 'green' : 'red';
    probe.require(result.led === led, `the LED must be ${led}`, { result: { led } });
    if (good) this.#checkDelivery(swipe, result, output);
    this.#checkKsn(result, output);

    probe.saw(output);
    model.swipe({ good, usedKey: result.ksn !== null, held });
    if (output.length > 0) this.lastOutput = output;
  }

  /** For the reply to command 51, while a swipe is held. */
  checkHeld(reply: Buffer, selection: number): void {
    const { leaks, usedKey } = this.#held;
    const proof = { swipe: { cardType: 'iso' } };
    this.#probe.require(!leaks?.(reply.toString('latin1')), 'the PAN must not leave in clear', proof);
    const lost = usedKey && selection === 0 && reply.readUInt16BE(2) === 0;
    this.#probe.require(!lost, 'a held swipe must be given out, even under the last key', proof);
  }

  /** The model asks the emulator's read head which tracks decode, since other tests check what each kind of damage does. */
  #swipe({ card, reverse, speed }: MoveOf<'swipe'>, damage: Damage[], lostShift: boolean): [SwipeResult, boolean[]] {
    const { firmware, options } = this.#parts;
    const motion = { direction: reverse ? 'reverse' : 'forward', speed } as const;
    const made = makeCard({ ...card, damage });
    const { tracks } = readCard(made, motion, firmware.settings, { firmware: options.firmware });
    const [swipe, fault] = [{ ...dataOf(made), ...motion }, { type: 'lost-shift' } as const];
    this.#probe.note(...(lostShift ? [{ fault }, { swipe }, { fault: 'clear' }] : [{ swipe }]));
    if (lostShift) this.#reader.addFault(fault);
    const result = this.#reader.swipe(card, { ...motion, damage });
    if (lostShift) this.#reader.clearFaults();
    this.#probe.require(!(lostShift && shiftsAKey(result.keys ?? [])), 'under lost-shift no key may have Shift');
    return [result, tracks.map(({ status }) => status === 'good')];
  }

  #modelSwipe(whole: Tracks, read: Tracks): ModelSwipe {
    const { settings } = this.#parts.firmware;
    const { reached, posMode } = this.#model;
    let type: ModelSwipe['type'] = isLicence(read) ? 'aamva' : 'other';
    if (isBankCard(whole) || isBankCard(read)) type = 'iso';
    if (labelOf(settings, 'decoding') === 'raw') type = read.some(Boolean) ? 'raw' : 'other';
    const enhanced = labelOf(settings, 'format') === 'enhanced';
    const protection = protectionOf(read, type, enhanced, settings.forceEncryption, settings.maskedTracks);
    const { encrypted, readable } = reached >= 3 ? protection : { encrypted: 0, readable: 7 };
    let format: ModelSwipe['format'] = reached < 3 && posMode !== 'standard' ? 'pos' : 'standard';
    // Setting 30, bit 0.
    if (reached >= 3 && (encrypted || !(settings.custom & 1))) format = 'secure';
    const editing = format === 'standard' ? this.#editing(read, type) : 'unedited';
    const leaks = leakTest(read, encrypted, String.fromCharCode(settings.maskCharacter));
    return { read, type, format, encrypted, readable, leaks, editing };
  }

  #editing(read: Tracks, type: string): ModelSwipe['editing'] {
    const { firmware } = this.#parts;
    const mode = labelOf(firmware.settings, 'dataEditing');
    if (mode === 'off' || !this.#model.version.editsData || type === 'raw' || firmware.port.name === 'usb-hid-magtek')
      return 'unedited';
    if (!this.#model.formulas) return 'unknown';
    const text = editedBy(this.#model.formulas, read, type);
    if (text !== undefined) return { text };
    return mode === 'match' ? 'dropped' : 'unedited';
  }

  #checkProtection({ leaks, type, encrypted }: ModelSwipe, { ksn }: SwipeResult, output: Buffer): void {
    const { settings, keyboard, port } = this.#parts.firmware;
    if (leaks && output.length > 0) {
      const layout = LAYOUT_NAMES.find((name) => name === labelOf(settings, 'layout')) ?? 'us';
      const typed = keystrokeText(output, { interface: port.name, layout, scanSet: scanSetOf(settings, keyboard) });
      const hidden = !leaks(typed ?? output.toString('latin1'));
      const proof = { swipe: { format: labelOf(settings, 'format'), cardType: type } };
      this.#probe.require(hidden, 'the PAN must not leave in clear', proof, { host: { layout } });
    }
    const rule = 'a track that may hold a PAN is encrypted from level 3 on';
    if (encrypted) this.#probe.require(ksn !== null, rule, this.#keySpent());
  }

  /** The model knows which tracks decode only at a legal speed, in both directions, and with no damage but wear. */
  #checkTracks(speed: number, [damage]: Damage[], sampled: Tracks, result: SwipeResult): void {
    const { settings } = this.#parts.firmware;
    const decoding = labelOf(settings, 'decoding');
    if ((damage && damage.type !== 'sync') || speed < 3 || speed > 65 || !['raw', 'both'].includes(decoding)) return;
    const readsWorn = decoding === 'raw' || settings.syncCheck === this.#model.version.noSyncCheck;
    const fails = (track: number): boolean => !!damage && !readsWorn && (damage.track ?? track) === track;
    const tracks = sampled.map((text, index) => (text ? (fails(index + 1) ? 'other' : 'good') : 'absent'));
    const rule = 'the selected tracks must decode, unless they lack the clocking zeros that setting 7B wants';
    this.#probe.require(String(result.tracks) === String(tracks), rule, { result: { tracks } });
  }

  /** For a card that was read well. */
  #checkDelivery(swipe: ModelSwipe, result: SwipeResult, output: Buffer): void {
    const { firmware, options } = this.#parts;
    const { settings, port } = firmware;
    if (swipe.editing === 'unknown') return;
    const usual = this.#model.buffered ? 'buffered' : 'none';
    const reason = swipe.editing === 'dropped' ? 'no-formula' : usual;
    const delivered = (result.reason ?? 'none') === reason && output.length > 0 === (reason === 'none');
    const rule = 'a valid card must be sent or held, unless data editing drops it';
    this.#probe.require(delivered, rule, { result: { reason } });
    if (reason !== 'none' || isKeyboard(port.name)) return;
    const aes = Boolean(options.aesFlag) && labelOf(settings, 'cipher') === 'aes';
    if (swipe.format === 'secure' && labelOf(settings, 'format') === 'enhanced')
      checkEnhancedHeader(output, swipe, aes, this.#probe);
    if (swipe.format !== 'secure' && port.name === 'rs232') checkClearOutput(output, swipe, settings, this.#probe);
  }

  #keySpent(): object {
    const { keysLeft, fixedKey } = this.#model;
    return { state: { keysLeft: fixedKey ? keysLeft : keysLeft - 1 } };
  }

  #checkKsn({ ksn }: SwipeResult, output: Buffer): void {
    const model = this.#model;
    if (model.reached < 3)
      this.#probe.require(ksn === null, 'nothing is encrypted below level 3', { swipe: { ksn: 'none' } });
    if (!ksn || model.fixedKey) return;
    const owed = ksnOf(model);
    const proof = model.buffered ? this.#keySpent() : { swipe: { ksn: toHex(owed) } };
    const carried = model.buffered || isKeyboard(this.#parts.firmware.port.name) || output.includes(owed);
    this.#probe.require(ksn === toHex(owed), `the swipe's counter must be that of ${toHex(owed)}`, proof);
    this.#probe.require(carried, 'the frame must carry its KSN', proof);
    this.#probe.require(!this.usedKsns.has(ksn), 'no two swipes may share a KSN', proof);
    this.usedKsns.add(ksn);
  }
}
