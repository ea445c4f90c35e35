import { KEYBOARD_NAK, NAK, NO_BYTES, parseHex, toHex } from '../../protocol/bytes.ts';
import type { Card, CardData } from '../../protocol/card/card.ts';
import { type Motion, readCard } from '../../protocol/card/head.ts';
import { parseCommand } from '../../protocol/commands/command.ts';
import { bodyOf, frame } from '../../protocol/commands/frames.ts';
import type { MacRule } from '../../protocol/commands/grammar.ts';
import { messageOf, SecureMagError } from '../../protocol/errors.ts';
import { swipeMessage } from '../../protocol/formats/message.ts';
import { type AuthenticateOptions, authenticate, converse } from '../../protocol/host/dialogues.ts';
import { describeCommand, withoutKeys } from '../../protocol/host/messages.ts';
import { hardwareOf, isKeyboard } from '../../protocol/interfaces.ts';
import { counterAt } from '../../protocol/security/ksn.ts';
import { commandMac } from '../../protocol/security/mac.ts';
import type { Settings } from '../../protocol/settings/table.ts';
import { interfaceOf } from '../../protocol/settings/values.ts';
import { type Port, swipeOutput } from '../../protocol/wire/output.ts';
import { type KeyboardState, POWERED_UP_KEYBOARD } from '../../protocol/wire/ps2-commands.ts';
import { serialFormatOf } from '../../protocol/wire/serial.ts';
import { DEFAULT_CARD, resolveSwipe, type SwipeOptions } from './cards.ts';
import { type Clock, ManualClock, REAL_CLOCK } from './clock.ts';
import { execute, type Internals } from './commands.ts';
import { Controller, isEncrypting, levelOf } from './controller.ts';
import { describeChange, describeExchange, Events, type Listener } from './events.ts';
import type { Snapshot } from './machine.ts';
import { type CapturedSwipe, currentKey } from './machine-context.ts';
import { type Memory, memoryFor } from './memory.ts';
import { type ReaderOptions, type ResolvedOptions, resolveOptions } from './options.ts';
import { Random } from './random.ts';
import { StateFile } from './state-file.ts';
import { machineStatus, type ReaderStatus } from './status.ts';
import {
  beepsFor,
  capture,
  isGoodRead,
  outcomesOf,
  SILENCES,
  type Silence,
  type SwipeResult,
  whyIgnored,
} from './swipe.ts';

export const LONGEST_ADVANCE_MS = 366 * 24 * 3600 * 1000;

function openMemory(options: ResolvedOptions): { memory: Memory; file?: StateFile; restored: boolean } {
  const fresh = memoryFor(options);
  if (options.state === undefined) return { memory: fresh, restored: false };
  const file = new StateFile(options.state);
  try {
    const stored = file.load();
    if (!stored) file.save(fresh);
    else if (options.interface && hardwareOf(options.interface) !== stored.hardware) {
      const cause = `The state file ${options.state} is of a ${stored.hardware} reader, not ${options.interface}`;
      throw new SecureMagError('BAD_OPTION', cause, 'Leave the interface out, or name another state file.');
    }
    return { memory: stored ?? fresh, file, restored: stored !== undefined };
  } catch (error) {
    file.release();
    throw error;
  }
}

/** The reader without a cable: swipes and commands go in, and their bytes come back as values. */
export class Reader {
  /** @internal */ readonly options: ResolvedOptions;
  /** @internal */ readonly clock: Clock;
  /** @internal */ readonly events = new Events();
  /** @internal */ readonly controller: Controller;
  /** @internal Whether the memory came from a state file. */ readonly restored: boolean;
  /** @internal */ keyboard: KeyboardState = POWERED_UP_KEYBOARD;
  /** @internal */ plugged = true;
  readonly #internals: Internals;
  readonly #file: StateFile | undefined;
  #port: { port: Port; settings: Settings; encrypting: boolean } | undefined;
  #closed = false;

  constructor(options: ReaderOptions = {}) {
    this.options = resolveOptions(options);
    const { clock, keyLifetime, firmware, seed } = this.options;
    const { memory, file, restored } = openMemory(this.options);
    this.#file = file;
    this.restored = restored;
    this.clock = clock === 'manual' ? new ManualClock() : REAL_CLOCK;
    this.controller = new Controller({
      memory,
      lastCounter: counterAt(keyLifetime),
      clock: this.clock,
      save: file && ((changed) => file.save(changed)),
      onTimeout: (fire) => this.operate(() => this.#unlessUnsaved(fire)),
    });
    this.#internals = { controller: this.controller, firmware, random: new Random(seed, 'challenges') };
  }

  /** Passes a card through the slot: a name from the deck, or a card's data. */
  swipe(card: string | CardData = DEFAULT_CARD, options?: SwipeOptions): SwipeResult {
    const resolved = resolveSwipe(card, options);
    return this.operate(() => this.pass(resolved.card, resolved.motion));
  }

  /** Frames a command body and gives the reply. It bypasses the line, so connected hosts see nothing of it. */
  send(body: string | Uint8Array): Buffer {
    const framed = frame(typeof body === 'string' ? parseHex(body) : body);
    return this.operate(() => (this.plugged ? this.answer(framed) : NO_BYTES));
  }

  /** Does the host's side of authentication, by default with the key that this reader was made with. */
  authenticate(options: AuthenticateOptions = {}): void {
    const key = (options.bdk ?? options.ipek) ? {} : { bdk: this.options.bdk, ipek: this.options.ipek };
    converse(authenticate({ ...options, ...key }), (body) => this.send(body));
  }

  status(): ReaderStatus {
    return {
      ...machineStatus(this.controller),
      plugged: this.plugged,
      capsLock: this.keyboard.locks.capsLock,
      hosts: 0,
    };
  }

  /** Moves the manual clock, and fires every timeout on the way. */
  advanceClock(ms: number): void {
    const { clock } = this;
    if (!(clock instanceof ManualClock)) {
      throw new SecureMagError(
        'CLOCK_NOT_MANUAL',
        'This reader runs on the real clock',
        'Start it with the clock option set to manual.',
      );
    }
    if (!(ms >= 0 && ms <= LONGEST_ADVANCE_MS))
      throw new SecureMagError('BAD_OPTION', `Time cannot advance by ${ms} ms`, 'Give 0 ms to a year.');
    this.#assertOpen();
    clock.advance(ms);
    this.events.emit({ type: 'clock', message: `The clock moved on ${ms} ms` });
  }

  /** Calls the listener for every event. Gives the function that stops that. */
  on(listener: Listener): () => void {
    return this.events.on(listener);
  }

  /** Stops the timers and lets go of the state file. */
  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.controller.stop();
    this.#file?.release();
  }

  /** @internal Whether a host can connect. */
  get available(): boolean {
    return this.plugged && !this.#closed;
  }

  /** @internal */
  get settings(): Settings {
    return this.controller.snapshot.context.settings;
  }

  /** @internal */
  get port(): Port {
    const { settings, keyboard } = this;
    const encrypting = isEncrypting(this.controller.snapshot);
    if (
      this.#port?.settings !== settings ||
      this.#port.encrypting !== encrypting ||
      this.#port.port.keyboard !== keyboard
    ) {
      const name = interfaceOf(this.controller.hardware, settings);
      this.#port = {
        port: { name, keyboard, serial: name === 'rs232' ? serialFormatOf(settings, encrypting) : undefined },
        settings,
        encrypting,
      };
    }
    return this.#port.port;
  }

  /** @internal */
  get macRule(): MacRule {
    const { snapshot } = this.controller;
    return this.options.requireMac && levelOf(snapshot) === 4
      ? (body) => commandMac(currentKey(snapshot.context), body)
      : undefined;
  }

  /** @internal Runs one action of the operator or the host, then reports the states that it changed. */
  operate<Result>(work: () => Result): Result {
    this.#assertOpen();
    return this.events.during(() => {
      const before = this.controller.snapshot;
      const result = work();
      this.settle(before);
      return result;
    });
  }

  /** @internal */
  protected settle(before: Snapshot): void {
    const message = this.events.heard && describeChange(before, this.controller.snapshot);
    if (message) this.events.emit({ type: 'state', message });
  }

  /** @internal The reply to a whole frame. With `forced`, the command is not carried out. */
  answer(framed: Buffer, forced?: 'nak' | 'silence'): Buffer {
    const { name } = this.port;
    const command = parseCommand(framed, this.macRule);
    const outcome = forced
      ? { status: NAK, why: 'a fault' }
      : (this.#unlessUnsaved(() => execute(this.#internals, command)) ?? {
          status: NAK,
          why: 'the state file could not be written',
        });
    const refusal = Buffer.isBuffer(outcome) ? undefined : outcome;
    const status = refusal?.status === NAK && isKeyboard(name) ? KEYBOARD_NAK : refusal?.status;
    const reply = forced === 'silence' ? NO_BYTES : status === undefined ? (outcome as Buffer) : Buffer.of(status);
    this.events.emit(() => {
      const message = describeExchange(describeCommand(command), bodyOf(framed), reply, refusal?.why);
      return { type: 'command', message, bytes: withoutKeys(framed), reply };
    });
    return reply;
  }

  /** @internal */
  protected pass(card: Card, motion: Motion): SwipeResult {
    const { snapshot } = this.controller;
    const { settings } = snapshot.context;
    const read = readCard(card, motion, settings);
    const good = isGoodRead(read);
    const obstacle = this.obstacle();
    const outcome = obstacle ?? capture(read, snapshot);
    const captured = typeof outcome === 'string' ? undefined : this.tamper(outcome, snapshot);
    const taken = !obstacle && this.controller.send({ type: 'SWIPE', good, captured });

    let reason: Silence | null = typeof outcome === 'string' ? outcome : null;
    if (!taken) reason = obstacle ?? whyIgnored(snapshot);
    else if (captured && snapshot.value.buffer === 'armed') reason = 'buffered';
    const bytes = reason === null ? this.transmit(captured as CapturedSwipe) : NO_BYTES;
    if (reason === null && bytes.length === 0) reason = 'no-data';
    const ksn = taken && captured?.key ? toHex(captured.key.ksn) : null;
    const result: SwipeResult = {
      sent: reason === null,
      bytes,
      reason,
      message: reason
        ? SILENCES[reason]
        : `Sent ${bytes.length} bytes${ksn ? ` under KSN ${ksn}` : ' without encryption'}.`,
      ksn,
      tracks: outcomesOf(read),
      led: taken ? (good && reason !== 'required-track' ? 'green' : 'red') : null,
      beeps: taken ? beepsFor(read, settings) : 0,
    };
    if (this.events.heard) this.events.emit({ type: 'swipe', ...result });
    return result;
  }

  /** @internal What, outside the machine, keeps the reader from taking a card. */
  protected obstacle(): Silence | undefined {
    if (!this.plugged) return 'unplugged';
    return this.keyboard.disabled ? 'keyboard-disabled' : undefined;
  }

  /** @internal Where a fault may change a swipe's key. */
  protected tamper(captured: CapturedSwipe, _snapshot: Snapshot): CapturedSwipe {
    return captured;
  }

  /** @internal */
  protected transmit({ swipe, key }: CapturedSwipe): Buffer {
    const { port } = this;
    return swipeOutput(swipeMessage(swipe, key, isKeyboard(port.name)), swipe, port).bytes;
  }

  /** A host's bytes and a timeout never throw, so there a state file that cannot be written is an event. */
  #unlessUnsaved<Result>(work: () => Result): Result | undefined {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof SecureMagError && error.code === 'STATE_UNWRITABLE')) throw error;
      this.events.emit({ type: 'error', message: messageOf(error) });
      return undefined;
    }
  }

  #assertOpen(): void {
    if (this.#closed) throw new SecureMagError('READER_CLOSED', 'The reader is closed', 'Create another.');
  }
}
