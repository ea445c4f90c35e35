import { fromHex } from '../../protocol/bytes.ts';
import { frame } from '../../protocol/commands/frames.ts';
import { SecureMagError } from '../../protocol/errors.ts';
import { commandBody, replyLength } from '../../protocol/host/commands.ts';
import * as dialogues from '../../protocol/host/dialogues.ts';
import type { KeyOptions } from '../../protocol/host/keys.ts';
import { askUnusedKsn, unusedKsn } from '../../protocol/host/unused-ksn.ts';
import type { ParseOptions } from '../../protocol/parse/options.ts';
import { scanSetOf } from '../../protocol/wire/output.ts';
import { type Scenario, type SingleStep, type StepValues, unrolled } from '../files/formats/scenario.ts';
import { TIMER_CLOCK } from '../firmware/clock.ts';
import { partsOf } from '../reader/parts.ts';
import { type Patience, playPatiently, swipePatiently } from '../reader/patient-swipe.ts';
import { describeState, isIn } from '../reader/states.ts';
import type { SwipeResult } from '../reader/swipe-result.ts';
import type { Reader } from '../reader/types.ts';
import { type Difference, fieldDifferences } from './differences.ts';
import { checkOutput, concernsOutput } from './expectations.ts';
import { moveKsn } from './move-ksn.ts';
import type { ScenarioHost, ScenarioTarget } from './target.ts';

export interface Failure {
  file: string;
  line: number;
  message: string;
  differences: Difference[];
}

async function sentDifferences(reader: Reader, ...asked: Parameters<Reader['expectSent']>): Promise<Difference[]> {
  try {
    await reader.expectSent(...asked);
    return [];
  } catch (error) {
    if (!(error instanceof SecureMagError && error.code === 'NOT_SENT')) throw error;
    return [{ field: 'sent', expected: JSON.stringify(asked[0]), actual: error.message }];
  }
}

async function letTimePass(ms: number, reader: Reader | undefined): Promise<void> {
  if (reader && partsOf(reader).options.clock === 'manual') return reader.advanceClock(ms);
  // A single timer cannot be set for more than 24 days.
  for (let left = ms; left > 0; left -= 2 ** 30)
    await new Promise<void>((resolve) => TIMER_CLOCK.after(Math.min(left, 2 ** 30), resolve, true));
}

/** Waits for the reader to reach a state. With no other host to bring it there, it must be there already. */
async function waitUntil(reader: Reader, given: StepValues['until'], patient: boolean): Promise<Difference[]> {
  const { is, state, timeout }: Exclude<typeof given, string> = typeof given === 'string' ? { is: given } : given;
  const parts = partsOf(reader);
  const differences = (): Difference[] => [
    ...(is && !isIn(parts, is) ? [{ field: 'until', expected: is, actual: describeState(parts) }] : []),
    ...fieldDifferences('until ', state ?? {}, reader.status()),
  ];
  if (!patient) return differences();
  const timeoutMs = timeout && Math.min(timeout, 2 ** 31 - 1);
  const met = await parts.line.waiters.until(() => differences().length === 0, TIMER_CLOCK, { timeoutMs });
  return met ? [] : differences();
}

/** Plays a scenario's steps on a target. A step whose part the target lacks is passed over. */
export class Player {
  readonly #scenario: Scenario;
  readonly #target: ScenarioTarget;
  readonly #steps: Generator<SingleStep, undefined>;
  #next: SingleStep | undefined;
  #decoding: ParseOptions;
  #challenges: dialogues.Challenges | undefined;
  #lastSwipe: SwipeResult | undefined;
  /** The next step, where it is an early swipe that has been made already. */
  #earlySwipe: SwipeResult | undefined;

  constructor(scenario: Scenario, target: ScenarioTarget) {
    this.#scenario = scenario;
    this.#target = target;
    this.#steps = unrolled(scenario.steps);
    this.#decoding = { bdk: scenario.reader.bdk, ipek: scenario.reader.ipek, ksn: scenario.reader.ksn };
  }

  /** The step that `play` will take. Undefined at the end. */
  peek(): SingleStep | undefined {
    this.#next ??= this.#steps.next().value;
    return this.#next;
  }

  /** Gives up the steps that are left, and gives each of them once. */
  abandon(): SingleStep[] {
    return [...(this.#next ? [this.#next] : []), ...new Set(this.#steps)];
  }

  /** Takes one step. */
  async play(): Promise<Failure | undefined> {
    const step = this.peek();
    if (!step) return undefined;
    this.#next = undefined;
    const place = { file: this.#scenario.file, line: step.line };
    try {
      const differences = await this.#perform(step);
      if (!differences?.length) return undefined;
      return { ...place, message: 'The reader did not do what the scenario expects', differences };
    } catch (error) {
      if (!(error instanceof SecureMagError)) throw error;
      return { ...place, message: error.message, differences: [] };
    }
  }

  async #perform(step: SingleStep): Promise<Difference[] | undefined> {
    const { reader, host } = this.#target;
    if (step.kind === 'expect') return this.#expect(step.value);
    if (step.kind === 'until') return reader && waitUntil(reader, step.value, !host);
    if (step.kind === 'wait') await letTimePass(step.value, reader);
    else if (step.kind === 'allow') await letTimePass((step.value.answer ?? 0) + (step.value.recovery ?? 0), reader);
    else if (step.kind === 'authenticate' && step.value.direct && reader) {
      const { direct: _, ...options } = step.value;
      reader.authenticate({ ...this.#key(options), ...options });
    } else if (!reader && (step.kind === 'say' || step.kind === 'swipe' || step.kind === 'power'))
      await this.#target.prompt?.(step, this.peek());
    else {
      if (reader) await this.#operate(step, reader);
      if (host) await this.#actAsHost(step, host);
    }
    return undefined;
  }

  async #operate({ kind, value }: SingleStep, reader: Reader): Promise<void> {
    if (kind === 'swipe') await this.#swipe(value, reader);
    else if (kind === 'play') {
      const { data, ...patience } = value;
      this.#lastSwipe = await playPatiently(reader, data, this.#patience(patience));
      await reader.written();
    } else if (kind === 'fault') {
      if (value === 'clear') reader.clearFaults();
      else reader.addFault(value);
    } else if (kind === 'power') reader[({ cycle: 'powerCycle', off: 'unplug', on: 'plugIn' } as const)[value]]();
    else if (kind === 'locks') reader.setLocks(value);
    else if (kind === 'direct') reader.send(value);
    else if (kind === 'ksn') moveKsn(reader, fromHex(value), this.#key({}));
  }

  /** Where the scenario plays the POS too, nothing can change while a step waits. */
  #patience(patience: Patience): Patience {
    return patience.when && this.#target.host ? { ...patience, timeoutMs: 0 } : patience;
  }

  /** An early swipe is made in the same turn as the one before it, so that the two frames leave in one write. */
  async #swipe({ card, options, ...patience }: StepValues['swipe'], reader: Reader): Promise<void> {
    const next = this.peek();
    const follower = next?.kind === 'swipe' && next.value.early && !next.value.when ? next.value : undefined;
    const made = this.#earlySwipe;
    this.#earlySwipe = undefined;
    const onSwiped = (): void => {
      this.#earlySwipe = follower && reader.swipe(follower.card, follower.options);
    };
    this.#lastSwipe = made ?? (await swipePatiently(reader, card, options, { ...this.#patience(patience), onSwiped }));
    if (!follower) await reader.written();
  }

  async #actAsHost({ kind, value }: SingleStep, host: ScenarioHost): Promise<void> {
    if (kind === 'send' || kind === 'command') {
      host.unread.dropSwipes();
      host.write(kind === 'send' ? fromHex(value) : frame(commandBody(value)));
    } else if (kind === 'set') {
      const needsMac = this.#scenario.reader.requireMac && this.#target.reader?.status().level === 4;
      await this.#converse(dialogues.changeSettings(value, needsMac ? this.#key({}) : undefined), host);
    } else if (kind === 'inject') {
      const ksn = value.ksn ?? (await this.#unusedKsn(host));
      this.#decoding = { ...this.#decoding, ...this.#key(value), ksn };
      await this.#converse(dialogues.injectKeys(this.#key(value)), host);
    } else if (kind === 'authenticate')
      this.#challenges = await this.#converse(dialogues.authenticate({ ...this.#key(value), ...value }), host);
    else if (kind === 'deactivate')
      await this.#converse(dialogues.deactivate(this.#challenges, value.advanceKsn ?? false), host);
    else if (kind === 'host') {
      this.#decoding = { ...this.#decoding, ...value, ...this.#key(value) };
      host.unread.readSize = value.readSize ?? host.unread.readSize;
    } else if (kind === 'rts') host.setRts(value);
    else if (kind === 'reconnect' && value) host.reconnect();
  }

  /** An emulated reader's memory is read, which keeps an extra command out of the lessons. */
  async #unusedKsn(host: ScenarioHost): Promise<string | undefined> {
    const { reader } = this.#target;
    if (!reader) return this.#converse(askUnusedKsn(), host);
    const { keys, counter } = partsOf(reader).firmware.controller.memory();
    return keys && unusedKsn(keys.ksn, counter > 1);
  }

  /** The key that a step names, or else the one that the host has been using. */
  #key(given: KeyOptions): dialogues.InjectOptions {
    const { bdk, ipek } = (given.bdk ?? given.ipek) ? given : this.#decoding;
    return { bdk, ipek, ksn: this.#decoding.ksn };
  }

  #converse<Result>(dialogue: dialogues.Dialogue<Result>, host: ScenarioHost): Promise<Result> {
    return dialogues.converseAsync(dialogue, async (body) => {
      await host.receive(() => this.#target.reader === undefined);
      host.unread.take();
      host.write(frame(body));
      await host.receive((bytes) => replyLength(body, bytes) !== undefined);
      return host.unread.take(replyLength(body, host.unread.bytes));
    });
  }

  async #expect(expected: StepValues['expect']): Promise<Difference[]> {
    const { reader, host } = this.#target;
    const differences: Difference[] = [];
    if (host && concernsOutput(expected)) {
      const next = this.peek();
      const last = next?.kind !== 'expect' || !concernsOutput(next.value);
      const firmware = reader && partsOf(reader).firmware;
      const emulated = firmware && {
        interface: firmware.port.name,
        capsLock: firmware.keyboard.locks.capsLock,
        scanSet: scanSetOf(firmware.settings, firmware.keyboard),
      };
      const decoding = { ...this.#decoding, interface: this.#scenario.reader.interface ?? 'rs232', ...emulated };
      differences.push(...(await checkOutput(expected, { host, decoding, last })));
    }
    if (reader && typeof expected !== 'string') {
      const { sent, timeoutMs } = expected;
      if (sent) differences.push(...(await sentDifferences(reader, sent, { timeoutMs: host ? 0 : timeoutMs })));
      differences.push(...fieldDifferences('state.', expected.state ?? {}, reader.status()));
      if (this.#lastSwipe) differences.push(...fieldDifferences('result.', expected.result ?? {}, this.#lastSwipe));
      else if (expected.result) differences.push({ field: 'result', expected: 'a swipe', actual: 'none was made' });
    }
    return differences;
  }
}
