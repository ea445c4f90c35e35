import type { Duplex } from 'node:stream';
import { NO_BYTES, toHex } from '../../protocol/bytes.ts';
import { COMMAND } from '../../protocol/commands/frames.ts';
import { misuse, SecureMagError } from '../../protocol/errors.ts';
import { NAMED_COMMANDS } from '../../protocol/host/commands.ts';
import {
  ask,
  authenticate,
  type Challenges,
  changeSettings,
  converseAsync,
  type Dialogue,
  deactivate,
  injectKeys,
} from '../../protocol/host/dialogues.ts';
import {
  AUTHENTICATE_OPTIONS,
  type AuthenticateOptions,
  DEACTIVATE_OPTIONS,
  type DeactivateOptions,
  INJECT_OPTIONS,
  type InjectOptions,
} from '../../protocol/host/options.ts';
import { askUnusedKsn } from '../../protocol/host/unused-ksn.ts';
import { checkKnownOptions, checkValue, option } from '../../protocol/options.ts';
import type { DecodedSwipe } from '../../protocol/parse/decoded.ts';
import { parseWire } from '../../protocol/parse/stream.ts';
import {
  AUTHENTICATION_STATES,
  type AuthenticationState,
  PRE_CONDITIONS,
  type PreCondition,
} from '../../protocol/security/challenges.ts';
import type { CipherName } from '../../protocol/security/ciphers.ts';
import { type Assignments, findSetting, showValue } from '../../protocol/settings/assignments.ts';
import { ASSIGNMENTS } from '../../protocol/settings/option.ts';
import { SETTINGS } from '../../protocol/settings/table.ts';
import { decodeValue } from '../../protocol/settings/values.ts';
import { checkBytes } from '../line/host.ts';
import { Emitter } from '../reader/emitter.ts';
import { timeoutOf } from '../reader/waiting.ts';
import { CLIENT_OPTIONS, type ClientEvent, type ClientOptions, Inbox } from './inbox.ts';

export type { ClientOptions };

/** The host's side of the protocol, on any Node stream: a socket, a serial port or a mock. */
export class SecureMagClient extends Emitter<ClientEvent> {
  /** With the KSN last injected, which a fixed key does not show. */
  #key: InjectOptions;
  readonly #inbox: Inbox;
  #turn: Promise<unknown> = Promise.resolve();
  #challenges: Challenges | undefined;

  constructor(stream: Duplex, options?: ClientOptions) {
    super(['swipe', 'close', 'error']);
    if (typeof stream?.on !== 'function' || typeof stream.write !== 'function')
      misuse('This is not a stream', 'Give a socket or a serial port.');
    const given = checkKnownOptions(CLIENT_OPTIONS, options, 'SecureMagClient');
    this.#key = { bdk: given.bdk, ipek: given.ipek };
    this.#inbox = new Inbox(stream, given);
  }

  /** Frames a command body, and gives the whole reply, even a refusal. Commands take turns. */
  send(body: string | Uint8Array): Promise<Buffer> {
    const bytes = checkBytes(body, 'The command');
    const reply = this.#turn.then(() => this.#inbox.ask(bytes));
    this.#turn = reply.catch(() => NO_BYTES);
    return reply;
  }

  async version(): Promise<string> {
    return (await this.#run(ask(NAMED_COMMANDS.firmware, 'give its version'))).toString('latin1');
  }

  async level(): Promise<number> {
    return Number((await this.#run(ask(NAMED_COMMANDS.level, 'give its level'))).toString('latin1', 2));
  }

  /** The KSN of the next swipe. */
  async ksn(): Promise<string> {
    return toHex((await this.#run(ask(NAMED_COMMANDS.ksn, 'give its KSN', 'Inject keys first.'))).subarray(2));
  }

  async status(): Promise<{ authentication: AuthenticationState; preCondition: PreCondition }> {
    const [, , state = 0, cause = 0] = await this.#run(ask(NAMED_COMMANDS.status, 'give its status'));
    return {
      authentication: AUTHENTICATION_STATES[state] as AuthenticationState,
      preCondition: PRE_CONDITIONS[cause] as PreCondition,
    };
  }

  /** A setting's value, in the words that `set` takes. */
  async get(setting: string): Promise<string> {
    const name = findSetting(checkValue(option.text(0, 1024), setting, "The setting's name"));
    const data = (await this.#run(ask(Buffer.of(COMMAND.get, SETTINGS[name].id), `give ${name}`))).subarray(2);
    const value = decodeValue(name, data);
    return value === undefined ? toHex(data) : showValue(name, value);
  }

  /** Changes several settings in one command: all of them, or none. */
  async set(settings: Assignments): Promise<void> {
    const checked = checkValue(ASSIGNMENTS, settings, 'The settings', 'BAD_SETTING');
    const needsMac = this.#inbox.options.mac && (await this.level()) === 4;
    await this.#run(changeSettings(checked, needsMac ? this.#key : undefined));
  }

  /**
   * Loads a KSN and the initial key for it, which takes a new reader to level 2. The default KSN is an unused one. With
   * a `bdk` or an `ipek`, the client goes on with that key.
   */
  async injectKeys(options?: InjectOptions): Promise<void> {
    const given = checkKnownOptions(INJECT_OPTIONS, options, 'client.injectKeys');
    const { bdk, ipek } = this.#keyFor(given);
    const key = { bdk, ipek, ksn: given.ksn ?? (await this.#run(askUnusedKsn())) };
    await this.#run(injectKeys(key));
    this.#key = key;
    Object.assign(this.#inbox.options, { bdk, ipek });
  }

  /** Takes level 2 to level 3, for good. */
  enableEncryption(cipher: CipherName = 'tdes'): Promise<void> {
    return this.set({ cipher });
  }

  /** Allows one swipe. The first success takes the reader to level 4, for good. */
  async authenticate(options?: AuthenticateOptions): Promise<void> {
    const given = checkKnownOptions(AUTHENTICATE_OPTIONS, options, 'client.authenticate');
    this.#challenges = await this.#run(authenticate({ ksn: this.#key.ksn, ...this.#keyFor(given), ...given }));
  }

  async deactivate(options?: DeactivateOptions): Promise<void> {
    const { advanceKsn = false } = checkKnownOptions(DEACTIVATE_OPTIONS, options, 'client.deactivate');
    await this.#run(deactivate(this.#challenges, advanceKsn));
  }

  async arm(): Promise<void> {
    await this.#run(ask(NAMED_COMMANDS.arm, 'arm', 'Set reading to buffered first.'));
  }

  async disarm(): Promise<void> {
    await this.#run(ask(NAMED_COMMANDS.disarm, 'disarm', 'Set reading to buffered first.'));
  }

  /** The swipe that buffered mode holds, or null if the reader is disarmed. */
  async readBuffer(): Promise<DecodedSwipe | null> {
    const fix = 'It must be in buffered mode, and not still waiting for a card.';
    const data = await this.#run(ask(NAMED_COMMANDS.read, 'read its buffer', fix));
    const { items } = parseWire(data.subarray(2), { ...this.#inbox.options, interface: 'rs232' });
    return items.find((item) => item.kind === 'swipe') ?? null;
  }

  /** The oldest swipe not yet taken. A damaged one has a `problem`. */
  async nextSwipe(options?: { timeoutMs?: number }): Promise<DecodedSwipe> {
    const swipe = await this.#inbox.nextSwipe(timeoutOf('client.nextSwipe', options));
    if (!swipe) throw new SecureMagError('DISCONNECTED', 'The stream closed before a swipe came', 'Connect again.');
    return swipe;
  }

  /** Every swipe until the stream closes. */
  swipes(...none: []): AsyncGenerator<DecodedSwipe> {
    if (none.length > 0) misuse('swipes takes no arguments', "Use for await, or on('swipe', listener).");
    return this.#swipes();
  }

  async *#swipes(): AsyncGenerator<DecodedSwipe> {
    for (let swipe = await this.#inbox.nextSwipe(); swipe; swipe = await this.#inbox.nextSwipe()) yield swipe;
  }

  /** Stops listening. The stream stays open, and is the caller's to close. */
  close(): void {
    this.#inbox.end();
  }

  protected subscribe(listener: (event: ClientEvent) => void): () => void {
    return this.#inbox.events.on(listener);
  }

  /** A key that a call gives replaces the client's own, whichever kind either is. */
  #keyFor(given: InjectOptions): InjectOptions {
    return (given.bdk ?? given.ipek) ? given : this.#key;
  }

  #run<Result>(dialogue: Dialogue<Result>): Promise<Result> {
    return converseAsync(dialogue, (body) => this.send(body));
  }
}
