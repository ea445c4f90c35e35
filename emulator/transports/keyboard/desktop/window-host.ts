import { NO_BYTES } from '../../../../protocol/bytes.ts';
import { ALL_UP, type KeyState, keyEvents } from '../../../../protocol/wire/keys.ts';
import type { Cable, Endpoint, Link } from '../../../reader/cable.ts';
import { statesOnWire, type WireSetup } from '../../../reader/typing.ts';
import { WALL_CLOCK } from '../../../system/wall-clock.ts';
import type { DesktopKeyboard } from './desktop.ts';

/** The line gives up on a host that takes nothing for a second, so a long swipe is pressed in parts. */
const MOST_STATES = 32;
/** PS/2's Pause starts with this byte, and looks like Ctrl and Num Lock until its eighth has come. */
const PAUSE_PREFIX = 0xe1;

interface Swipe extends WireSetup {
  /** The bytes since all keys were last up, which the next ones cannot be read without. */
  before: Buffer;
  /** How many bytes have been pressed, and not yet taken from the line. */
  pressed: number;
  begun?: true;
}

/** The focused window, from plugging in to unplugging. It takes bytes only once their keys are pressed, so `written` waits. */
export class WindowHost implements Endpoint<Swipe> {
  readonly clock = WALL_CLOCK;
  readonly link: Link;
  /** Resolves once it is off the line, with all its keys up. */
  readonly gone: Promise<unknown>;
  readonly #cable: Cable;
  readonly #keyboard: DesktopKeyboard;
  readonly #onFailure: () => void;
  #held: KeyState = ALL_UP;
  #pressing = true;
  #finish: (released: Promise<void>) => void = () => undefined;

  /** It types nothing until `earlier`, the host from before an unplug, has finished. */
  constructor(cable: Cable, keyboard: DesktopKeyboard, onFailure: () => void, earlier?: Promise<unknown>) {
    this.#cable = cable;
    this.#keyboard = keyboard;
    this.#onFailure = onFailure;
    this.gone = new Promise((resolve) => {
      this.#finish = resolve;
    });
    this.link = cable.connect(this);
    void Promise.resolve(earlier).then(() => this.#resume());
  }

  label(): Swipe {
    return { port: this.#cable.port, settings: this.#cable.settings, before: NO_BYTES, pressed: 0 };
  }

  offer(bytes: Buffer, swipe = this.label()): number {
    const { pressed } = swipe;
    swipe.pressed = 0;
    const inPause = swipe.port.name === 'ps2' && this.link.owed && bytes.subarray(-7).includes(PAUSE_PREFIX);
    if (pressed < bytes.length && !this.#pressing && !inPause) this.#type(bytes.subarray(pressed), swipe);
    return pressed;
  }

  hangUp(): void {
    this.#finish(this.releaseKeys());
  }

  releaseKeys(): Promise<void> {
    return this.#press([ALL_UP]).catch(() => undefined);
  }

  /** A swipe that was cut short may end with a key down. */
  releaseKeysIfDone(): void {
    if (this.link.flow === 'idle' && !this.link.owed) void this.releaseKeys();
  }

  #type(bytes: Buffer, swipe: Swipe): void {
    const known = Buffer.concat([swipe.before, bytes]);
    const whole = statesOnWire(known, swipe).filter(({ end }) => end > swipe.before.length && end <= known.length);
    const states = whole.slice(0, MOST_STATES);
    const last = states.at(-1);
    const end = last && states.length < whole.length ? last.end : known.length;
    const count = end - swipe.before.length;
    swipe.before = known.subarray(last?.modifiers === 0 && last.usage === 0 ? last.end : 0, end);
    this.#pressing = true;
    this.#press(states, !swipe.begun).then(
      () => {
        [swipe.pressed, swipe.begun] = [count, true];
        this.#resume();
      },
      (error: Error) => {
        this.#cable.log(`The swipe could not be typed: ${error.message}`, 'error');
        this.link.close();
        this.hangUp();
        this.#onFailure();
      },
    );
  }

  #resume(): void {
    this.#pressing = false;
    this.link.flush();
    this.releaseKeysIfDone();
  }

  async #press(states: readonly KeyState[], startsSwipe = false): Promise<void> {
    const keys = states.flatMap((state, index) => keyEvents(states[index - 1] ?? this.#held, state));
    this.#held = states.at(-1) ?? this.#held;
    if (keys.length > 0) await this.#keyboard.press(keys, startsSwipe);
  }
}
