// Watches the commands of one start of the POS. It tells when the opening commands are over, notes which command comes in
// which state, and springs the traps that wait for a command.
import { spacedHex } from '../../../../protocol/bytes.ts';
import { COMMAND } from '../../../../protocol/commands/frames.ts';
import { partsOf } from '../../../reader/parts.ts';
import type { Reader } from '../../../reader/types.ts';
import { WALL_CLOCK } from '../../../system/wall-clock.ts';
import { HARD_BYTES } from '../cases/byte-cases.ts';
import type { Cue, ReplyStyle } from '../cases/draft.ts';
import { type Situation, situationName } from '../cases/troubles.ts';
import type { Habits, Opening } from '../habits.ts';
import { MS } from '../timing.ts';

/** An action that waits for its cue. */
interface Trap {
  cue: Cue;
  spring(): void;
}

/** A situation, and the place in the trial of the action that came before it. */
export interface Sighting extends Situation {
  place: number;
}

/** The place of the POS's start, which comes before every item. */
export const START = -1;
/** A command that comes this often, with no new one between, is a poll. */
const POLLS = 3;
/** The reply to 52 80 is ACK, STX and the KSN, then the challenges from here on, and last ETX and the LRC. */
const CHALLENGES_AT = 12;
const { get, set, arm, posMode } = COMMAND;
/** How many bytes of a body name its command. After 52 and 53 comes an ID, and after 50 and 4D a length and a choice. */
const NAME_BYTES: Record<number, number> = { [get]: 2, [set]: 2, [arm]: 3, [posMode]: 3 };

function stateOf(reader: Reader): string {
  const { buffer, authentication } = partsOf(reader).firmware.controller.snapshot.value;
  return [buffer, authentication].filter((each) => each !== 'direct' && each !== 'idle').join(' and ') || 'idle';
}

/** No hard byte gets into a challenge by chance, or its failure would be put down to whatever else the run had. */
function challengeTest(wanted: ReplyStyle['challenge']): ((reply: Buffer) => boolean) | undefined {
  if (!wanted) return undefined;
  const { at, byte } = wanted === 'plain' ? { at: -1, byte: 0 } : wanted;
  return (reply) =>
    reply.every((each, index) =>
      index === at ? each === byte : index < CHALLENGES_AT || index === reply.length - 2 || !HARD_BYTES.includes(each),
    );
}

export class Dialogue {
  /** Each connection begins with the POS's opening commands. */
  phase: 'opening' | 'routine' = 'opening';
  connections = 0;
  commands = 0;
  /** When the POS last connected or sent a command. */
  lastAt = 0;
  latest = '';
  /** How often it has sent its latest command since the last action, connection or new command. */
  repeats = 0;
  /** This connection's opening, as far as its last new command. */
  openingSoFar: Opening = { last: undefined, ms: 0 };
  /** Only the first is looked for. */
  traps: Trap[] = [];
  sightings: Sighting[] = [];
  replies: ReplyStyle = {};
  readonly #reader: Reader;
  readonly #habits: Habits;
  readonly #canCross: () => boolean;
  #connectedAt = 0;
  #openedAt = 0;
  /** How often each command has come in this connection's opening without being struck by trouble. */
  readonly #timesInOpening = new Map<string, number>();
  /** Counts each command-and-state pair. Emptied at each action or connection; all counts go to 0 when a new pair appears. */
  readonly #recent = new Map<string, number>();
  /** The item that brought on the commands that come now, and when it was played. */
  #cause: { place: number; at: number } | undefined;

  /** `canCross` tells whether a person could swipe now, in the middle of a command. */
  constructor(reader: Reader, habits: Habits, canCross: () => boolean) {
    [this.#reader, this.#habits, this.#canCross] = [reader, habits, canCross];
  }

  get polling(): boolean {
    return this.repeats >= POLLS;
  }

  /** Whether the POS seems ready for a card: its latest command has preceded a swipe before and, if a poll, has come twice. */
  get awaitsCard(): boolean {
    const { lastBeforeSwipe, polls } = this.#habits;
    return lastBeforeSwipe.has(this.latest) && this.repeats >= (polls.has(this.latest) ? 2 : 1);
  }

  /** The commands from now on are put down to the item at this place in the trial, or with none to nothing. */
  attributeTo(place: number | undefined): void {
    this.#cause = place === undefined ? undefined : { place, at: WALL_CLOCK.now() };
    this.#recent.clear();
    this.repeats = 0;
  }

  endOpening(): void {
    if (this.phase === 'opening') [this.phase, this.#openedAt] = ['routine', WALL_CLOCK.now()];
  }

  /** Leaves the reader with no faults but those that split every reply. */
  resetFaults(): void {
    if (this.#reader.faults().length > 0) this.#reader.clearFaults();
    for (const split of this.replies.splits ?? []) this.#reader.addFault(split);
  }

  onConnection(): void {
    this.connections++;
    this.#connectedAt = this.lastAt = WALL_CLOCK.now();
    this.#timesInOpening.clear();
    this.#recent.clear();
    this.repeats = 0;
    this.phase = 'opening';
    if (this.#habits.opening && !this.#habits.opening.last) this.endOpening();
  }

  /** Called before the reader answers. The reader answers synchronously, so microtasks queued here run just after the reply. */
  onCommand(body: Buffer): void {
    const command = spacedHex(body.subarray(0, NAME_BYTES[body[0] as number] ?? 1));
    const state = stateOf(this.#reader);
    const isNew = this.#countRepeats(command, state);
    const sighting = this.#noteSighting(command, state);
    partsOf(this.#reader).firmware.wantedChallenge = challengeTest(this.replies.challenge);
    const struck = this.#tryTrap(command, state, 'before', sighting);
    const [trap] = this.traps;
    // A split before its first byte keeps the reply back for a moment, so that a swipe behind it leaves in the same write.
    if (trap?.cue.moment === 'after' && trap.cue.command === command)
      this.#reader.addFault({ type: 'split', command, at: 0, count: 1 });
    queueMicrotask(() => this.#tryTrap(command, state, 'after', sighting));
    if (!struck && this.phase === 'opening') this.#advanceOpening(command, isNew);
  }

  /** Gives whether the command is new since the last action or connection. */
  #countRepeats(command: string, state: string): boolean {
    const habits = this.#habits;
    const key = situationName({ command, state });
    const isNew = !this.#recent.has(key);
    this.commands++;
    this.latest = command;
    this.lastAt = WALL_CLOCK.now();
    if (isNew) for (const other of this.#recent.keys()) this.#recent.set(other, 0);
    this.repeats = (this.#recent.get(key) ?? 0) + 1;
    this.#recent.set(key, this.repeats);
    const soonAfterOpening = this.phase === 'routine' && this.lastAt - this.#openedAt < MS.longQuiet;
    habits.openedLate ||= soonAfterOpening && !habits.commands.has(command);
    habits.commands.add(command);
    return isNew;
  }

  #noteSighting(command: string, state: string): Sighting | undefined {
    if (!this.#cause || command === '') return undefined;
    const { place, at } = this.#cause;
    const inPlace = this.sightings.filter((each) => each.place === place);
    const known = inPlace.find((each) => each.command === command && each.state === state);
    if (known) return known;
    const expectedMs = this.lastAt - (place === START ? this.#connectedAt : at);
    this.sightings.push({ command, state, place, expectedMs, swipeable: [] });
    return this.sightings.at(-1);
  }

  /** Springs the first trap if this is its cue. Gives whether that was trouble for the command. */
  #tryTrap(command: string, state: string, moment: Cue['moment'], sighting: Sighting | undefined): boolean {
    const swipeable = this.phase === 'routine' && this.#canCross();
    if (swipeable && !sighting?.swipeable.includes(moment)) sighting?.swipeable.push(moment);
    const [trap] = this.traps;
    if (!trap || (trap.cue.forSwipe && !swipeable)) return false;
    const { cue } = trap;
    if (!command.startsWith(cue.command) || (cue.state ?? state) !== state || cue.moment !== moment) return false;
    this.traps.shift();
    trap.spring();
    return !cue.forSwipe;
  }

  /** Ends the opening at the command that ended it when it was first watched. */
  #advanceOpening(command: string, isNew: boolean): void {
    const times = (this.#timesInOpening.get(command) ?? 0) + 1;
    this.#timesInOpening.set(command, times);
    if (isNew) this.openingSoFar = { last: { command, times }, ms: this.lastAt - this.#connectedAt };
    const last = this.#habits.opening?.last;
    // A POS that connects again may find less to set up, so there the last command need come only once.
    if (command === last?.command && (times >= last.times || this.connections > 1))
      queueMicrotask(() => this.endOpening());
  }
}
