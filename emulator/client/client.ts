import type { Duplex } from 'node:stream';
import { NO_BYTES, parseHex, toHex } from '../../protocol/bytes.ts';
import { COMMAND } from '../../protocol/commands/frames.ts';
import { SecureMagError } from '../../protocol/errors.ts';
import { NAMED_COMMANDS } from '../../protocol/host/commands.ts';
import {
  type AuthenticateOptions,
  ask,
  authenticate,
  type Challenges,
  changeSettings,
  converseAsync,
  type Dialogue,
  deactivate,
  type InjectOptions,
  injectKeys,
} from '../../protocol/host/dialogues.ts';
import { hostKey } from '../../protocol/host/keys.ts';
import { askUnusedKsn } from '../../protocol/host/unused-ksn.ts';
import type { DecodedSwipe } from '../../protocol/parse/decoded.ts';
import { PARSE_OPTIONS, type ParseOptions } from '../../protocol/parse/options.ts';
import { parseWire } from '../../protocol/parse/stream.ts';
import {
  AUTHENTICATION_STATES,
  type AuthenticationState,
  PRE_CONDITIONS,
  type PreCondition,
} from '../../protocol/security/challenges.ts';
import type { CipherName } from '../../protocol/security/ciphers.ts';
import { type Assignments, findSetting, showValue } from '../../protocol/settings/assignments.ts';
import { SETTINGS } from '../../protocol/settings/table.ts';
import { decodeValue } from '../../protocol/settings/values.ts';
import { warnOfUnknownOptions } from '../../protocol/warnings.ts';
import { Emitter } from '../reader/emitter.ts';
import { timeoutOf } from '../reader/waiting.ts';
import { type ClientEvent, Inbox } from './inbox.ts';

export interface ClientOptions extends ParseOptions {
  /** How long to wait for a reply, or for the rest of a frame. Default 5000. */
  timeoutMs?: number | undefined;
  /** The silence that ends a clear or typed swipe, which has no framing. Default 150. */
  idleMs?: number | undefined;
  /** Adds the MAC to setting commands at level 4, for a reader that asks for it. */
  mac?: boolean | undefined;
}

const OPTIONS = { ...PARSE_OPTIONS, timeoutMs: 1, idleMs: 1, mac: 1 } as const;

/** The host's side of the protocol, on any Node stream: a socket, a serial port or a mock. */
export class SecureMagClient extends Emitter<ClientEvent> {
  readonly #options: ClientOptions;
  /** With the KSN last injected, which a fixed key does not show. */
  #key: InjectOptions;
  readonly #inbox: Inbox;
  #turn: Promise<unknown> = Promise.resolve();
  #challenges: Challenges | undefined;

  constructor(stream: Duplex, options: ClientOptions = {}) {
    super(['swipe', 'close', 'error']);
    if (typeof stream?.on !== 'function' || typeof stream.write !== 'function')
      throw new SecureMagError('BAD_OPTION', 'This is not a stream', 'Give a socket or a serial port.');
    warnOfUnknownOptions('SecureMagClient', options, OPTIONS);
    hostKey(options);
    this.#options = options;
    this.#key = { bdk: options.bdk, ipek: options.ipek };
    this.#inbox = new Inbox(stream, {
      ...options,
      timeoutMs: timeoutOf('SecureMagClient', { timeoutMs: options.timeoutMs }) ?? 5000,
      idleMs: options.idleMs ?? 150,
    });
  }

  /** Frames a command body, and gives the whole reply, even a refusal. Commands take turns. */
  send(body: string | Uint8Array): Promise<Buffer> {
    const bytes = typeof body === 'string' ? parseHex(body) : Buffer.from(body);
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
    const name = findSetting(setting);
    const data = (await this.#run(ask(Buffer.of(COMMAND.get, SETTINGS[name].id), `give ${name}`))).subarray(2);
    const value = decodeValue(name, data);
    return value === undefined ? toHex(data) : showValue(name, value);
  }

  /** Changes several settings in one command: all of them, or none. */
  async set(settings: Assignments): Promise<void> {
    const needsMac = this.#options.mac && (await this.level()) === 4;
    await this.#run(changeSettings(settings, needsMac ? this.#key : undefined));
  }

  /**
   * Loads a KSN and the initial key for it, which takes a new reader to level 2. The default KSN is an unused one. With
   * a `bdk` or an `ipek`, the client goes on with that key.
   */
  async injectKeys(options: InjectOptions = {}): Promise<void> {
    warnOfUnknownOptions('client.injectKeys', options, { bdk: 1, ipek: 1, ksn: 1 });
    const { bdk, ipek } = (options.bdk ?? options.ipek) ? options : this.#key;
    const key = { bdk, ipek, ksn: options.ksn ?? (await this.#run(askUnusedKsn())) };
    await this.#run(injectKeys(key));
    this.#key = key;
    this.#inbox.useKey({ bdk, ipek });
  }

  /** Takes level 2 to level 3, for good. */
  enableEncryption(cipher: CipherName = 'tdes'): Promise<void> {
    return this.set({ cipher });
  }

  /** Allows one swipe. The first success takes the reader to level 4, for good. */
  async authenticate(options: AuthenticateOptions = {}): Promise<void> {
    warnOfUnknownOptions('client.authenticate', options, { bdk: 1, ipek: 1, ksn: 1, sessionId: 1, seconds: 1 });
    this.#challenges = await this.#run(authenticate({ ...this.#key, ...options }));
  }

  deactivate(options: { advanceKsn?: boolean | undefined } = {}): Promise<void> {
    warnOfUnknownOptions('client.deactivate', options, { advanceKsn: 1 });
    return this.#run(deactivate(this.#challenges, options.advanceKsn ?? false));
  }

  async arm(): Promise<void> {
    await this.#run(ask(NAMED_COMMANDS.arm, 'arm', 'Set reading to buffered first.'));
  }

  async disarm(): Promise<void> {
    await this.#run(ask(NAMED_COMMANDS.disarm, 'disarm', 'Set reading to buffered first.'));
  }

  /** The swipe that buffered mode holds, or null if the reader is disarmed. */
  async readBuffer(): Promise<DecodedSwipe | null> {
    const data = await this.#run(
      ask(NAMED_COMMANDS.read, 'read its buffer', 'It must be in buffered mode, and not still waiting for a card.'),
    );
    return (
      parseWire(data.subarray(2), { ...this.#inbox.options, interface: 'rs232' }).items.find(
        (item) => item.kind === 'swipe',
      ) ?? null
    );
  }

  /** The oldest swipe not yet taken. A damaged one has a `problem`. */
  async nextSwipe(options?: { timeoutMs?: number }): Promise<DecodedSwipe> {
    const swipe = await this.#inbox.nextSwipe(timeoutOf('client.nextSwipe', options));
    if (!swipe) throw new SecureMagError('DISCONNECTED', 'The stream closed before a swipe came', 'Connect again.');
    return swipe;
  }

  /** Every swipe until the stream closes. */
  swipes(...none: []): AsyncGenerator<DecodedSwipe> {
    if (none.length > 0)
      throw new SecureMagError('BAD_OPTION', 'swipes takes no arguments', "Use for await, or on('swipe', listener).");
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

  #run<Result>(dialogue: Dialogue<Result>): Promise<Result> {
    return converseAsync(dialogue, (body) => this.send(body));
  }
}
