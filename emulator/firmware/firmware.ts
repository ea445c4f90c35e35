import { KEYBOARD_NAK, NAK } from '../../protocol/bytes.ts';
import type { Card } from '../../protocol/card/card.ts';
import { type Build, type CardRead, type Motion, readCard } from '../../protocol/card/head.ts';
import { type Command, isKeyFrame, parseCommand } from '../../protocol/commands/command.ts';
import { reply } from '../../protocol/commands/frames.ts';
import { KEY_REFUSAL } from '../../protocol/commands/key-loading.ts';
import { SecureMagError } from '../../protocol/errors.ts';
import { selectedRead } from '../../protocol/formats/message.ts';
import type { SwipeKey } from '../../protocol/formats/secure.ts';
import { isKeyboard } from '../../protocol/interfaces.ts';
import { commandMac, type MacRule } from '../../protocol/security/mac.ts';
import type { Settings } from '../../protocol/settings/table.ts';
import { interfaceOf } from '../../protocol/settings/values.ts';
import { part } from '../../protocol/spans.ts';
import { type Port, scanSetOf } from '../../protocol/wire/output.ts';
import { answerPs2, type KeyboardState, POWERED_UP_KEYBOARD } from '../../protocol/wire/ps2-commands.ts';
import { serialFormatOf } from '../../protocol/wire/serial.ts';
import { execute, type Internals, type Reply } from './commands.ts';
import { type CapturedSwipe, currentKey } from './context.ts';
import { Controller, type ControllerSetup, isEncrypting, levelOf } from './controller.ts';
import type { Memory } from './memory.ts';
import { Random } from './random.ts';
import type { Silence } from './silences.ts';
import { beepsFor, type CardOutcome, capture, ignoredCard, isGoodRead, whyIgnored } from './swipe.ts';

interface FirmwareSetup extends ControllerSetup {
  options: Build & { keyLifetime: number; requireMac: boolean; seed: number };
  /** A host's bytes and a timeout never throw, so memory that cannot be saved is told here. */
  onUnsaved(message: string): void;
}

export interface Exchange extends Reply {
  command: Command;
  /** Why the command was refused. */
  why?: string;
}

/** Gives the key that a swipe is really encrypted under, where a fault may put another in its place. */
export type KeyChooser = (key: SwipeKey, transactionKey: Buffer) => SwipeKey;

/** The reader without its cable: a card or a frame goes in, and a message comes out. */
export class Firmware implements Internals {
  readonly controller: Controller;
  keyboard: KeyboardState = POWERED_UP_KEYBOARD;
  random: Random;
  wantedChallenge: Internals['wantedChallenge'];
  readonly #setup: FirmwareSetup;
  #port: { port: Port; settings: Settings; encrypting: boolean } | undefined;

  constructor(setup: FirmwareSetup) {
    this.#setup = setup;
    const onTimeout = (fire: () => void): void => setup.onTimeout(() => this.#unlessUnsaved(fire));
    this.controller = new Controller({ ...setup, onTimeout });
    this.random = new Random(setup.options.seed, 'challenges');
  }

  get settings(): Settings {
    return this.controller.snapshot.context.settings;
  }

  /** Read for every byte from a host, so it is worked out only when something has changed. */
  get port(): Port {
    const { settings, keyboard } = this;
    const encrypting = isEncrypting(this.controller.snapshot);
    const known = this.#port;
    if (known?.settings === settings && known.encrypting === encrypting && known.port.keyboard === keyboard)
      return known.port;
    const name = interfaceOf(this.controller.hardware, settings);
    const port = { name, keyboard, serial: name === 'rs232' ? serialFormatOf(settings, encrypting) : undefined };
    this.#port = { port, settings, encrypting };
    return port;
  }

  get macRule(): MacRule {
    const { snapshot } = this.controller;
    return this.#setup.options.requireMac && levelOf(snapshot) === 4
      ? (body) => commandMac(currentKey(snapshot.context), body)
      : undefined;
  }

  /** Reads a card. Given a reason from outside to refuse it, the machine hears nothing of it. */
  takeCard(card: Card, motion: Motion, refusal?: Silence, chooseKey?: KeyChooser): CardOutcome {
    const { snapshot } = this.controller;
    const read = this.#read(card, motion);
    if (refusal || this.keyboard.disabled) return ignoredCard(read, refusal ?? 'keyboard-disabled');
    const prepared = capture(read, snapshot, this.#setup.options);
    const good = isGoodRead(read) && prepared !== 'required-track';
    let captured = typeof prepared === 'string' ? undefined : prepared;
    if (chooseKey && captured?.key && snapshot.can({ type: 'SWIPE', good, captured }))
      captured = { ...captured, key: chooseKey(captured.key, currentKey(snapshot.context)) };
    if (!this.controller.send({ type: 'SWIPE', good, captured })) return ignoredCard(read, whyIgnored(snapshot));
    const reason = typeof prepared === 'string' ? prepared : snapshot.value.buffer === 'direct' ? null : 'buffered';
    return {
      read,
      output: reason ? undefined : captured,
      reason,
      ksn: captured?.key?.ksn,
      led: good ? 'green' : 'red',
      beeps: beepsFor(read, snapshot.context.settings),
    };
  }

  /** What a card would give if the reader took it now. It changes nothing and uses no key. */
  preview(card: Card, motion: Motion): CapturedSwipe | undefined {
    const captured = capture(this.#read(card, motion), this.controller.snapshot, this.#setup.options);
    return typeof captured === 'string' ? undefined : captured;
  }

  /** The reply to a whole frame. Given a reason to refuse it, the command is not carried out. */
  answer(framed: Buffer, refusal?: string): Exchange {
    const typed = isKeyboard(this.port.name);
    const command = parseCommand(framed, this.macRule);
    const carriedOut = refusal ? undefined : this.#unlessUnsaved(() => execute(this, command));
    const outcome = carriedOut ?? { status: NAK, why: refusal ?? 'the state file could not be written' };
    if (!('why' in outcome)) return { ...outcome, command };
    const status = outcome.status === NAK && typed ? KEYBOARD_NAK : outcome.status;
    const refused = reply(status, isKeyFrame(framed) ? [part('clear', KEY_REFUSAL)] : undefined);
    return { ...refused, command, why: outcome.why };
  }

  /** A PS/2 host's byte between frames, which is for the keyboard that the reader passes for. */
  answerKeyboard(byte: number): { reply: Buffer; about: string } {
    const { state, reply, about } = answerPs2(this.keyboard, byte, scanSetOf(this.settings, this.keyboard));
    this.keyboard = state;
    return { reply, about };
  }

  /** Starts afresh, as if it had just been made with this memory. */
  restart(memory: Memory): void {
    this.controller.restart(memory);
    this.keyboard = POWERED_UP_KEYBOARD;
    this.wantedChallenge = undefined;
    this.random = new Random(this.#setup.options.seed, 'challenges');
  }

  powerUp(): void {
    // The locks are the host's, which tells a keyboard of them again as it starts.
    this.keyboard = { ...POWERED_UP_KEYBOARD, locks: this.keyboard.locks };
    this.controller.send({ type: 'RESET' });
  }

  #read(card: Card, motion: Motion): CardRead {
    const { settings } = this;
    const read = readCard(card, motion, settings, this.#setup.options);
    return selectedRead(read, settings, isEncrypting(this.controller.snapshot));
  }

  #unlessUnsaved<Result>(work: () => Result): Result | undefined {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof SecureMagError && error.code === 'STATE_UNWRITABLE')) throw error;
      this.#setup.onUnsaved(error.reason);
      return undefined;
    }
  }
}
