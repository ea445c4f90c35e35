import { NO_BYTES } from '../../protocol/bytes.ts';
import type { CardData } from '../../protocol/card/card.ts';
import { frame } from '../../protocol/commands/frames.ts';
import { misuse, SecureMagError } from '../../protocol/errors.ts';
import { authenticate, converse } from '../../protocol/host/dialogues.ts';
import { AUTHENTICATE_OPTIONS, type AuthenticateOptions } from '../../protocol/host/options.ts';
import { isRecord } from '../../protocol/input.ts';
import { checkKnownOptions, mistake, option, shown } from '../../protocol/options.ts';
import { plural } from '../../protocol/text.ts';
import type { WaitOptions } from '../../protocol/wait-options.ts';
import { warn } from '../../protocol/warnings.ts';
import type { Locks } from '../../protocol/wire/keys.ts';
import type { Fault } from '../faults/fault-options.ts';
import { describeUnfired } from '../faults/unfired.ts';
import { type Clock, LONGEST_ADVANCE_MS, ManualClock } from '../firmware/clock.ts';
import type { Storage } from '../firmware/memory.ts';
import { type SentCommand, sentCommand } from '../journal/commands.ts';
import type { ExpectedCommand } from '../journal/expected.ts';
import { trafficOf } from '../journal/traffic.ts';
import { type ReaderWarning, warningsOf } from '../journal/warnings.ts';
import { type Connection, checkBytes, type Host } from '../line/host.ts';
import type { HostLink } from '../line/host-link.ts';
import { DEFAULT_CARD, resolveSwipe, type SwipeOptions } from './cards.ts';
import { Emitter } from './emitter.ts';
import { EVENT_TYPES, type ReaderEvent } from './events.ts';
import { type ReaderOptions, resolveOptions } from './options.ts';
import { assemble, PARTS, type Parts } from './parts.ts';
import { playedMessage } from './played.ts';
import { type ReaderStatus, statusOf } from './status.ts';
import type { SwipeResult } from './swipe-result.ts';
import { playMessage, swipeCard } from './swiping.ts';
import type { Reader, UntilState } from './types.ts';
import { closedError, waitForCommands, waitForHost, waitForState } from './waiting.ts';

const LOCKS_FIX = 'Give capsLock or numLock, as true or false.';
/** Programs pass the bits of an LED report too. */
const LOCK = option.custom({ type: 'boolean' }, (given) => {
  if (typeof given !== 'boolean' && typeof given !== 'number') throw mistake(`cannot be ${shown(given)}`, LOCKS_FIX);
  return Boolean(given);
});
const LOCKS = { capsLock: LOCK, numLock: LOCK };

export class EmulatedReader extends Emitter<ReaderEvent> implements Reader {
  readonly #parts: Parts;

  /** Without `openStorage`, the `state` option has no effect. */
  constructor(options: ReaderOptions = {}, openStorage?: (name: string) => Storage, wallClock?: Clock) {
    super(EVENT_TYPES);
    this.#parts = assemble(resolveOptions(options), openStorage, wallClock);
  }

  get [PARTS](): Parts {
    return this.#parts;
  }

  swipe(given: string | CardData = DEFAULT_CARD, options?: SwipeOptions): SwipeResult {
    const { card, motion } = resolveSwipe(given, options);
    return this.#act(() => swipeCard(this.#parts, card, motion));
  }

  play(data: string | Uint8Array): SwipeResult {
    const message = playedMessage(data, this.#parts.firmware);
    return this.#act(() => playMessage(this.#parts, message));
  }

  written(): Promise<boolean> {
    return this.#parts.line.written();
  }

  hostConnected(options?: { timeoutMs?: number | undefined }): Promise<void> {
    return waitForHost(this.#parts, options);
  }

  until(state: UntilState, options?: WaitOptions): Promise<void> {
    return waitForState(this.#parts, state, options);
  }

  expectSent(commands: ExpectedCommand | readonly ExpectedCommand[], options?: WaitOptions): Promise<void> {
    return waitForCommands(this.#parts, commands, options);
  }

  commands(): SentCommand[] {
    this.#parts.line.lookAround();
    return this.#parts.journal.commands.rows.map(sentCommand);
  }

  warnings(): ReaderWarning[] {
    const { journal, line, faults } = this.#parts;
    line.lookAround();
    return warningsOf(journal, faults.unfired().map(describeUnfired));
  }

  traffic(): string {
    const { journal, options, line } = this.#parts;
    return trafficOf(journal, options, this.warnings(), line.flow === 'idle' ? undefined : line.flow);
  }

  connect(host: Host): Connection {
    const { line, dispatcher } = this.#parts;
    if (typeof host?.receive !== 'function')
      misuse('The host has no receive function', 'Give { receive(bytes) { … } }.');
    for (const name of ['hangUp', 'serialFormat'] as const)
      if (host[name] && typeof host[name] !== 'function')
        misuse(`The host's ${name} is not a function`, 'Give one, or leave it out.');
    let link: HostLink | undefined;
    try {
      return this.#act(() => {
        link = line.connect(host, false);
        link.open();
        return link;
      });
    } catch (error) {
      // The caller gets no connection, and so could never close it.
      dispatcher.runDetached(() => link?.close());
      throw error;
    }
  }

  send(body: string | Uint8Array): Buffer {
    const { line, trace } = this.#parts;
    const bytes = checkBytes(body, 'The command');
    return this.#act(() => {
      if (!line.plugged) return NO_BYTES;
      trace.emit({ type: 'direct-command', bytes });
      return line.replies.direct(frame(bytes));
    });
  }

  authenticate(given?: AuthenticateOptions): void {
    const options = checkKnownOptions(AUTHENTICATE_OPTIONS, given, 'reader.authenticate');
    const own = this.#parts.options;
    const { bdk, ipek } = (options.bdk ?? options.ipek) ? options : own;
    this.#parts.dispatcher.span(() =>
      converse(authenticate({ ksn: own.ksn, ...options, bdk, ipek }), (body) => this.send(body)),
    );
  }

  status(): ReaderStatus {
    return statusOf(this.#parts.firmware, this.#parts.line);
  }

  advanceClock(ms: number): void {
    const { clock, line, dispatcher } = this.#parts;
    if (!(clock instanceof ManualClock)) {
      const fix = 'Start it with the clock option set to manual.';
      throw new SecureMagError('CLOCK_NOT_MANUAL', 'This reader runs on the real clock', fix);
    }
    if (!(typeof ms === 'number' && ms >= 0 && ms <= LONGEST_ADVANCE_MS)) {
      const cause = `Time cannot advance by ${typeof ms === 'number' ? ms : shown(ms)} ms`;
      misuse(cause, 'Give 0 ms to a year.');
    }
    if (line.closed) throw closedError();
    dispatcher.span(() => {
      clock.advance(ms);
      dispatcher.emit({ type: 'clock', message: `The clock moved on ${ms} ms` });
    });
  }

  addFault(given: Fault): void {
    const { faults, dispatcher, trace } = this.#parts;
    this.#act(() => {
      const fault = faults.add(given);
      trace.emit({ type: 'fault', fault });
      const article = /^[iu]/.test(fault.type) ? 'An' : 'A';
      dispatcher.emit({ type: 'fault', message: `${article} ${fault.type} fault is set` });
    });
  }

  faults(): Fault[] {
    return this.#parts.faults.list();
  }

  clearFaults(): void {
    const { faults, dispatcher, trace } = this.#parts;
    dispatcher.run(() => {
      faults.clear();
      trace.emit({ type: 'clear-faults' });
      dispatcher.emit({ type: 'fault', message: 'All faults are cleared' });
    });
  }

  setLocks(given: Partial<Locks>): void {
    if (!isRecord(given)) misuse('The locks are not valid', LOCKS_FIX);
    const locks = checkKnownOptions(LOCKS, given, 'reader.setLocks') as Partial<Locks>;
    this.#act(() => this.#parts.line.setLocks(locks));
  }

  powerCycle(): void {
    this.#power('cycle', 'The power was cycled');
  }

  unplug(): void {
    this.#power('off', 'The reader was unplugged');
  }

  plugIn(): void {
    this.#act(() => this.#parts.line.plugged || this.#power('on', 'The reader was plugged in'));
  }

  protected subscribe(listener: (event: ReaderEvent) => void): () => void {
    return this.#parts.dispatcher.on(listener);
  }

  close(): void {
    const { firmware, line, storage } = this.#parts;
    if (line.closed) return;
    this.#act(() => {
      line.close();
      firmware.controller.stop();
      storage?.release();
    });
  }

  #power(to: 'cycle' | 'off' | 'on', message: string): void {
    const { line, trace } = this.#parts;
    this.#act(() => {
      line.fixRecipients();
      trace.emit({ type: 'power', to });
      line.setPower(to !== 'off', message);
    });
  }

  #act<Result>(work: () => Result): Result {
    if (this.#parts.line.closed) throw closedError();
    return this.#parts.dispatcher.run(work);
  }
}

// JavaScript drops an extra argument in silence, as in addFault(fault, { count: 1 }). `swipe` is left fast.
const METHODS = EmulatedReader.prototype as unknown as Record<string, (...given: unknown[]) => unknown>;
for (const name of Object.getOwnPropertyNames(METHODS).filter((key) => key !== 'constructor' && key !== 'swipe')) {
  const method = METHODS[name] as (typeof METHODS)[string];
  METHODS[name] = function (...given) {
    if (given[method.length] !== undefined)
      warn('NO_EFFECT', `reader.${name} takes ${plural(method.length, 'argument')}, and ignores any more.`);
    return method.apply(this, given);
  };
}
