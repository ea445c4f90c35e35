import { type Actor, type AnyTransitionDefinition, createActor, type InspectionEvent } from 'xstate';
import type { Firmware } from '../../protocol/firmware-versions.ts';
import type { Hardware } from '../../protocol/interfaces.ts';
import { KeyRegisters } from '../../protocol/security/dukpt.ts';
import { counterAt } from '../../protocol/security/ksn.ts';
import { labelOf } from '../../protocol/settings/values.ts';
import type { Clock, Timer } from './clock.ts';
import { type MachineEvent, VOLATILE } from './context.ts';
import { readerMachine, type SecurityState, type Snapshot } from './machine.ts';
import type { Memory } from './memory.ts';

/** The level of each state, and the one that its memory holds: with new keys, level 0 returns to that. */
const LEVELS: Record<SecurityState, { shown: number; stored: number }> = {
  level1: { shown: 1, stored: 1 },
  level2: { shown: 2, stored: 2 },
  level3: { shown: 3, stored: 3 },
  level4: { shown: 4, stored: 4 },
  level0From3: { shown: 0, stored: 3 },
  level0From4: { shown: 0, stored: 4 },
};

export function levelOf(snapshot: Snapshot): number {
  return LEVELS[snapshot.value.security].shown;
}

/** Level 0 counts: such a reader sends nothing in clear either. */
export function isEncrypting(snapshot: Snapshot): boolean {
  const level = levelOf(snapshot);
  return level !== 1 && level !== 2;
}

function snapshotAtPowerUp({ settings, level, keys, counter }: Memory, lastCounter: number): Snapshot {
  const outOfKeys = level >= 3 && counter > lastCounter;
  const security = (outOfKeys ? `level0From${level}` : `level${level}`) as SecurityState;
  const buffer =
    { off: 'disabled', buffered: 'disarmed', 'auto-arm': 'armed' }[labelOf(settings, 'reading')] ?? 'direct';
  const context = { ...VOLATILE, settings, counter, lastCounter, keys: keys && new KeyRegisters(keys.ipek, keys.ksn) };
  return readerMachine.resolveState({ value: { security, authentication: 'idle', buffer }, context });
}

export interface ControllerSetup {
  memory: Memory;
  options: { firmware: Firmware; keyLifetime: number };
  clock: Clock;
  /** Throws where the memory cannot be kept. */
  save: ((memory: Memory) => void) | undefined;
  /** Runs what a timeout causes, and reports it. */
  onTimeout: (fire: () => void) => void;
}

/** Runs the machine on the reader's clock, and saves its memory before any caller can act on a change. */
export class Controller {
  readonly hardware: Hardware;
  readonly firmware: Firmware;
  /** The last transition of each region, by the region's name, for the chart to mark. See `watchTransitions`. */
  taken: Record<string, AnyTransitionDefinition> = {};
  readonly #setup: ControllerSetup;
  #actor: Actor<typeof readerMachine>;
  /** The last timer that the machine set. It has only one at a time: the time limit of authentication. */
  #timeout: { at: number; timer: Timer; fire: () => void } | undefined;
  #inspect: ((event: InspectionEvent) => void) | undefined;

  constructor(setup: ControllerSetup) {
    this.hardware = setup.memory.hardware;
    this.firmware = setup.options.firmware;
    this.#setup = setup;
    this.#actor = this.#start(setup.memory);
  }

  get snapshot(): Snapshot {
    return this.#actor.getSnapshot();
  }

  /** Null where authentication has no timer running. */
  get msToTimeout(): number | null {
    const { value, context } = this.snapshot;
    if (!this.#timeout || value.authentication === 'idle' || context.limitMs === 0) return null;
    return Math.max(Math.round(this.#timeout.at - this.#setup.clock.now()), 0);
  }

  memory({ value, context }: Snapshot = this.snapshot): Memory {
    const { settings, keys, counter } = context;
    return { hardware: this.hardware, settings, keys, counter, level: LEVELS[value.security].stored };
  }

  /** Gives false where the machine has no transition for the event. */
  send(event: MachineEvent): boolean {
    const before = this.snapshot;
    this.#actor.send(event);
    this.#saveChanges(before);
    return this.snapshot !== before;
  }

  /** Goes on with another counter, and other keys if given, as if the swipes between had been made. */
  setKeys(keys: Memory['keys'], counter: number): void {
    this.send({ type: 'SKIP_KEYS', keys: keys && new KeyRegisters(keys.ipek, keys.ksn), counter });
  }

  /** Lets the running time limit of authentication end now. Gives the milliseconds that this skipped. */
  skipToTimeout(): number {
    const ms = this.msToTimeout;
    if (ms === null) return 0;
    this.#timeout?.timer.cancel();
    this.#timeout?.fire();
    return ms;
  }

  /** Fills `taken` from now on. It costs every swipe some time, so only a reader with a chart asks for it. */
  watchTransitions(): void {
    if (this.#inspect) return;
    this.#inspect = (event) => {
      if (event.type !== '@xstate.microstep') return;
      for (const each of event._transitions) if (each.source.parent) this.taken[each.source.parent.key] = each;
    };
    this.#actor.system.inspect(this.#inspect);
  }

  /** Powers up afresh with other memory. */
  restart(memory: Memory): void {
    this.#actor.stop();
    this.#actor = this.#start(memory);
  }

  stop(): void {
    this.#actor.stop();
  }

  #start(memory: Memory): Actor<typeof readerMachine> {
    const { clock, options, onTimeout } = this.#setup;
    const setTimeout = (callback: () => void, ms: number): Timer => {
      const fire = (): void =>
        onTimeout(() => {
          const before = this.snapshot;
          callback();
          this.#saveChanges(before);
        });
      this.#timeout = { at: clock.now() + ms, timer: clock.after(ms, fire), fire };
      return this.#timeout.timer;
    };
    const snapshot = snapshotAtPowerUp(memory, counterAt(options.keyLifetime));
    const timers = { setTimeout, clearTimeout: (timer: Timer) => timer.cancel() };
    const actor = createActor(readerMachine, { snapshot, input: snapshot.context, clock: timers }).start();
    this.taken = {};
    if (this.#inspect) actor.system.inspect(this.#inspect);
    return actor;
  }

  #saveChanges(before: Snapshot): void {
    const { save } = this.#setup;
    if (!save) return;
    const [old, now] = [this.memory(before), this.memory()];
    if ((Object.keys(now) as (keyof Memory)[]).every((key) => old[key] === now[key])) return;
    try {
      save(now);
    } catch (error) {
      // What is not on disk did not happen: restart from what is.
      this.restart(old);
      throw error;
    }
  }
}
