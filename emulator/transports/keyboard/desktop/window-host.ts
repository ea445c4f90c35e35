import { NO_BYTES } from '../../../../protocol/bytes.ts';
import { ALL_UP, type KeyState, keyEvents } from '../../../../protocol/wire/keys.ts';
import type { Cable, Endpoint } from '../../../reader/cable.ts';
import { statesOnWire, type WireSetup } from '../../../reader/typing.ts';
import { WALL_CLOCK } from '../../../system/wall-clock.ts';
import { Wakeup } from '../../wakeup.ts';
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

export type WindowHost = ReturnType<typeof windowHost>;

/**
 * The focused window, from plugging in to unplugging. It takes bytes only once their keys are pressed, so `written`
 * waits. It types nothing until `earlier`, the host from before an unplug, has finished.
 */
export function windowHost(cable: Cable, keyboard: DesktopKeyboard, onFailure: () => void, earlier?: Promise<unknown>) {
  const left = new Wakeup();
  let held = ALL_UP;
  let pressing = true;

  const press = async (states: readonly KeyState[], startsSwipe = false): Promise<void> => {
    const keys = states.flatMap((state, index) => keyEvents(states[index - 1] ?? held, state));
    held = states.at(-1) ?? held;
    if (keys.length > 0) await keyboard.press(keys, startsSwipe);
  };
  const releaseKeys = (): Promise<void> => press([ALL_UP]).catch(() => undefined);
  /** A swipe that was cut short may end with a key down. */
  const releaseKeysIfDone = (): void => {
    if (link.flow === 'idle' && !link.owed) void releaseKeys();
  };
  const resume = (): void => {
    pressing = false;
    link.flush();
    releaseKeysIfDone();
  };

  const type = async (bytes: Buffer, swipe: Swipe): Promise<void> => {
    const known = Buffer.concat([swipe.before, bytes]);
    const whole = statesOnWire(known, swipe).filter(({ end }) => end > swipe.before.length && end <= known.length);
    const states = whole.slice(0, MOST_STATES);
    const last = states.at(-1);
    const end = last && states.length < whole.length ? last.end : known.length;
    const count = end - swipe.before.length;
    swipe.before = known.subarray(last?.modifiers === 0 && last.usage === 0 ? last.end : 0, end);
    pressing = true;
    await press(states, !swipe.begun);
    [swipe.pressed, swipe.begun] = [count, true];
  };
  const giveUp = (error: Error): void => {
    cable.log(`The swipe could not be typed: ${error.message}`, 'error');
    link.close();
    endpoint.hangUp();
    onFailure();
  };

  const label = (): Swipe => ({ port: cable.port, settings: cable.settings, before: NO_BYTES, pressed: 0 });
  const endpoint: Endpoint<Swipe> = {
    clock: WALL_CLOCK,
    label,
    offer(bytes, swipe = label()) {
      const { pressed } = swipe;
      swipe.pressed = 0;
      const inPause = swipe.port.name === 'ps2' && link.owed && bytes.subarray(-7).includes(PAUSE_PREFIX);
      if (pressed < bytes.length && !pressing && !inPause) type(bytes.subarray(pressed), swipe).then(resume, giveUp);
      return pressed;
    },
    hangUp: () => left.wake(releaseKeys()),
  };
  const link = cable.connect(endpoint);
  void Promise.resolve(earlier).then(resume);
  /** Resolves once it is off the line, with all its keys up. */
  const gone = left.next();
  return { link, gone, releaseKeys, releaseKeysIfDone };
}
