import { ACK, fromHex, KEYBOARD_NAK, latin1, NAK, NO_BYTES, spacedHex, toHex } from '../../../protocol/bytes.ts';
import { frame } from '../../../protocol/commands/frames.ts';
import { keyRequestBody } from '../../../protocol/commands/key-loading.ts';
import { NAMED_COMMANDS, setCommand } from '../../../protocol/host/commands.ts';
import { isKeyboard } from '../../../protocol/interfaces.ts';
import * as challenges from '../../../protocol/security/challenges.ts';
import { initialKey, transactionKey } from '../../../protocol/security/dukpt.ts';
import { TEST_BDK, TEST_KSN } from '../../../protocol/security/test-keys.ts';
import { decode } from '../../decoder/decode.ts';
import { partsOf } from '../../reader/parts.ts';
import type { Reader } from '../../reader/types.ts';
import { wordsOf } from './formula-model.ts';
import { Model } from './model.ts';
import type { Episode, Move, MoveOf } from './moves.ts';
import { type Cut, Probe } from './probe.ts';
import { ksnOf, SwipeRules } from './swipe-rules.ts';

const KSN = fromHex(TEST_KSN);
const IPEK = initialKey(fromHex(TEST_BDK), KSN);
const EMPTY_BUFFER = fromHex('060200000301');
const PS2_RESET = 0xff;
/** Commands that are always refused, each with what follows its NAK. */
const REFUSED: Record<MoveOf<'refused'>['what'], [body: Buffer, after: Buffer]> = {
  'session-id': [fromHex('5254'), NO_BYTES],
  'key-message': [latin1('FF/xMBAu4=\r\n'), frame(latin1('FF/wEA/g==\r\n'))],
};

/** Makes each move on the reader and on the model, and throws where they differ or a rule is broken. */
export class Invariants {
  readonly probe: Probe;
  readonly #reader: Reader;
  readonly #model: Model;
  readonly #swipes: SwipeRules;
  #challenges: Buffer = Buffer.alloc(16);

  constructor(reader: Reader, { level, keyLifetime, firmware }: Pick<Episode, 'level' | 'keyLifetime' | 'firmware'>) {
    this.#reader = reader;
    this.probe = new Probe(reader);
    this.#model = new Model(level, keyLifetime, firmware);
    this.#swipes = new SwipeRules(reader, this.probe, this.#model);
  }

  play(move: Move): void {
    this.#make(move);
    const [model, probe] = [this.#model, this.probe];
    const { level, state, cause } = model;
    probe.require(probe.swipes.length + probe.replies.length === 0, 'nothing may be sent unasked', 'silence');
    probe.require(probe.get(0x7e)[4] === 0x30 + level, `the level must be ${level}`, { state: { level } });
    const [authentication, preCondition] = [challenges.AUTHENTICATION_STATES[state], challenges.PRE_CONDITIONS[cause]];
    const rule = `the reader status must be ${authentication}, ${preCondition}`;
    const status = probe.get(0x83).readUInt16BE(4);
    probe.require(status === 256 * state + cause, rule, { state: { authentication, preCondition } });
    if (level === 1 || model.fixedKey) return;
    const [ksn, given] = [toHex(ksnOf(model)), toHex(probe.get(0x51).subarray(4, 14))];
    probe.require(given === ksn, `the counter must be that of ${ksn}`, { state: { ksn } });
  }

  #make(move: Move): unknown {
    const model = this.#model;
    switch (move.type) {
      case 'swipe':
        this.#swipes.play(move);
        return model.buffered && this.#read(0);
      case 'set':
        return this.#expect(setCommand(move.changes), model.set(move.changes), move.cut);
      case 'formula': {
        const body = setCommand({ formula: wordsOf(move.formulas), dataEditing: move.mode });
        return this.#expect(body, model.setFormulas(move.formulas), move.cut);
      }
      case 'stray-formula': {
        const status = model.setFormulas(move.id === 0xfd ? model.formulas : undefined);
        return this.#expect(Buffer.of(0x53, move.id, move.data.length, ...move.data), status);
      }
      case 'refused':
        return this.#expectRefusal(...REFUSED[move.what]);
      case 'get':
        return this.#changesNothing(() => this.probe.saw(this.#ask(Buffer.of(0x52, move.id), 'ack')));
      case 'defaults':
        return this.#expect(NAMED_COMMANDS.defaults, model.restoreDefaults());
      case 'mode':
        return this.#expect(NAMED_COMMANDS[move.mode], model.enterMode(move.mode));
      case 'load':
        return move.halves.map((half) => this.#load(half));
      case 'arm':
        return this.#expect(NAMED_COMMANDS[move.armed ? 'arm' : 'disarm'], model.arm(move.armed));
      case 'read':
        return this.#read(move.selection);
      case 'challenge':
        return this.#challenge(move.seconds);
      case 'activate':
        return this.#activate(move.right, move.seconds);
      case 'authenticate':
        this.#challenge(0);
        return this.#activate(true, move.seconds);
      case 'deactivate': {
        const { right, advance: advanceKsn } = move;
        const answer = challenges.sealDeactivation(this.#key(), this.#answered(right), { advanceKsn });
        return this.#expect(Buffer.of(0x53, 0x83, 8, ...answer), model.deactivate(right, advanceKsn));
      }
      case 'wait':
        return this.#wait(move.ms);
      case 'reset':
        model.reset();
        if (!move.byPower) return this.#expect(NAMED_COMMANDS.reset, ACK);
        this.probe.note({ power: 'cycle' });
        return this.#reader.powerCycle();
      case 'malformed':
      case 'junk':
        return this.#changesNothing(() => this.#sendBadBytes(move));
      case 'decode': {
        const spoilt = Buffer.from([...this.#swipes.lastOutput].toSpliced(move.at, move.removed, ...move.added));
        return [spoilt, toHex(spoilt), spoilt.toString('latin1')].map((input) => decode(input));
      }
    }
  }

  get #nak(): number {
    return isKeyboard(partsOf(this.#reader).firmware.port.name) ? KEYBOARD_NAK : NAK;
  }

  #expectRefusal(body: Buffer, after: Buffer): void {
    const owed = Buffer.of(this.#nak, ...after);
    const rule = `the reply to ${spacedHex(body)} must be ${spacedHex(owed)}`;
    this.probe.require(this.#ask(body, owed).equals(owed), rule, owed);
    this.probe.saw(owed);
  }

  #ask(body: Buffer, owed: Buffer | string, cut?: Cut): Buffer {
    const framed = frame(body);
    this.probe.write(framed, cut);
    return this.probe.onlyReply(framed, owed);
  }

  /** `check` sees an accepted command's reply before the transcript takes it as right. */
  #expect(body: Buffer, status: number, cut?: Cut, check?: (reply: Buffer) => void): void {
    const code = status === NAK ? this.#nak : status;
    const owed = code === ACK ? 'ack' : Buffer.of(code);
    const exchange = (): void => {
      const reply = this.#ask(body, owed, cut);
      const rule = `the status of the reply to ${spacedHex(body)} must be ${toHex(Buffer.of(code))}`;
      this.probe.require(reply[0] === code, rule, owed);
      if (code === ACK) check?.(reply);
      this.probe.saw(reply);
    };
    if (status === ACK) exchange();
    else this.#changesNothing(exchange);
  }

  /** The level, the counter and the reader status are checked after every move, so this is about the settings. */
  #changesNothing(work: () => void): void {
    const settings = (review: Buffer): string => toHex(review.subarray(0, -1)).replace(/7E013\d/, '');
    const before = this.probe.get(0x1f);
    work();
    const same = settings(this.probe.get(0x1f)) === settings(before);
    this.probe.require(same, 'a refused command must change no setting', before, { command: 'review' });
  }

  #sendBadBytes({ type, bytes, cut }: MoveOf<'malformed' | 'junk'>): void {
    const { probe } = this;
    const { port, settings } = partsOf(this.#reader).firmware;
    probe.write(bytes, cut);
    this.#wait(1000);
    if (type === 'malformed') {
      const reply = probe.onlyReply(bytes, 'nak');
      this.probe.require(reply[0] !== ACK, 'a malformed frame must be refused', 'nak');
      this.probe.saw(reply);
      return;
    }
    // Junk may hold an XOFF, or a PS/2 command that turns the keyboard off. A host undoes those as on any line.
    probe.write(Buffer.of(port.name === 'ps2' ? PS2_RESET : settings.xon));
    this.probe.saw(Buffer.concat(probe.replies.splice(0)));
  }

  #wait(ms: number): void {
    this.probe.note({ wait: `${ms}ms` });
    this.#reader.advanceClock(ms);
    this.#model.wait(ms);
  }

  #load(half: 'ksn' | 'key'): void {
    this.#expect(keyRequestBody({ type: `load-${half}`, value: half === 'key' ? IPEK : KSN.subarray(0, 8) }), ACK);
    if (this.#model.load(half)) this.#swipes.usedKsns.clear();
  }

  #key(): Buffer {
    return this.#model.fixedKey ? IPEK : transactionKey(IPEK, ksnOf(this.#model));
  }

  #challenge(seconds: number): void {
    const body = Buffer.of(0x52, 0x80, 2, seconds >> 8, seconds);
    this.#expect(body, this.#model.challenge(seconds), undefined, (reply) => {
      const clear = challenges.openChallenges(this.#key(), reply.subarray(12, 28), reply.subarray(2, 12));
      this.probe.require(!!clear, 'the challenges must be under the current key', null, { authenticate: {} });
      this.#challenges = clear as Buffer;
    });
  }

  #answered(right: boolean): Buffer {
    return Buffer.from(this.#challenges.map((byte) => (right ? byte : ~byte)));
  }

  #activate(right: boolean, limit: number): void {
    const answer = challenges.sealActivation(this.#key(), this.#answered(right), { limit, sessionId: undefined });
    this.#expect(Buffer.of(0x53, 0x82, 8, ...answer), this.#model.activate(right, limit));
  }

  #read(selection: number): void {
    this.#expect(Buffer.of(0x51, 1, 0x30 + selection), this.#model.read(), undefined, (reply) => {
      const allowed = this.#model.buffer === 'holding' || reply.equals(EMPTY_BUFFER);
      this.probe.require(allowed, 'only a swipe that was allowed may be read', EMPTY_BUFFER);
      if (this.#model.buffer === 'holding') this.#swipes.checkHeld(reply, selection);
    });
  }
}
