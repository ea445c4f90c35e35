import type { CardData } from '../../../protocol/card/card.ts';
import { checkOptions, checkValue, type OptionsOf, option } from '../../../protocol/options.ts';
import { visible } from '../../../protocol/text.ts';
import { LAYOUT_NAMES, layoutNamed } from '../../../protocol/wire/layouts.ts';
import { cableOf } from '../../reader/cable.ts';
import { DEFAULT_CARD, resolveSwipe, type SwipeOptions } from '../../reader/cards.ts';
import { LineTime } from '../../reader/line-time.ts';
import type { SwipeResult } from '../../reader/swipe-result.ts';
import type { Reader } from '../../reader/types.ts';
import { type HostKey, hostKeysOf } from '../../reader/typing.ts';
import { pause, WALL_CLOCK } from '../../system/wall-clock.ts';
import { cableFor } from '../needs.ts';
import { domKeyboard } from './dom/keyboard.ts';
import { type DrivenTarget, driverKeyboard } from './drivers.ts';
import { type Keyboard, pageKeyOf } from './page-keys.ts';

const STEP_MS = 1;
const SUBJECT = 'The options of typeSwipe';
/** Those of the swipe itself are left for the reader to check. */
const ANY_KEYS = option.map(option.custom({}, (value) => value));

const TYPE_OPTIONS = {
  /** The layout of the computer that shows the page. Default `us`; in a browser, the others need Chromium. */
  hostLayout: option.word(LAYOUT_NAMES),
  /** Under fake timers, such as `jest.advanceTimersByTime`. The gaps between keys then pass in fake time. */
  advanceTimers: option.callback<(ms: number) => unknown>(),
};
export interface TypeOptions extends SwipeOptions, OptionsOf<typeof TYPE_OPTIONS> {}

/** A DOM document or element. The DOM's own types are not used, since a project for Node may not have them. */
interface DomNode {
  nodeType: number;
  dispatchEvent(event: never): boolean;
}

/** Makes the swipe as a host on the line, and presses each key when its bytes arrive. */
async function swipeInto(
  keyboard: Keyboard,
  reader: Reader,
  swipe: () => SwipeResult,
  { hostLayout = 'us', advanceTimers }: TypeOptions,
): Promise<SwipeResult> {
  const cable = cableOf(reader);
  const layout = layoutNamed(hostLayout);
  let fakeNow = 0;
  const now = (): number => (advanceTimers ? fakeNow : WALL_CLOCK.now());
  const step = async (time: LineTime): Promise<void> => {
    await (advanceTimers ?? pause)(STEP_MS);
    fakeNow += STEP_MS;
    time.catchUp(now());
  };
  // A person waits for the green LED.
  for (const time = new LineTime(reader, now()); time.busy; ) await step(time);
  if (!cable.available) return swipe();

  let received = 0;
  const receive = (bytes: Buffer): void => {
    received += bytes.length;
  };
  const press = (keys: HostKey[]): Promise<void> => keyboard.press(keys.map(pageKeyOf));
  // The link is never announced: it would fill the log, and end a wait for the POS in `hostConnected`.
  const link = cable.connect({ receive });
  try {
    const before = { port: cable.port, settings: cable.settings };
    const result = swipe();
    const time = new LineTime(reader, now());
    const keys = hostKeysOf(result.bytes, before, layout);
    const text = keys.map((key) => key.text).join('');
    if (text !== result.text) cable.log(`The page's keyboard layout is not the reader's, so it gets ${visible(text)}`);
    let pressed = 0;
    while (link.owed && cable.flow === 'flowing') {
      const arrived = keys.findLastIndex(({ end }) => end <= received) + 1;
      if (arrived > pressed) await press(keys.slice(pressed, arrived));
      pressed = arrived;
      await step(time);
    }
    // Where the power went on the way, this lets go of the keys that were down.
    const rest = hostKeysOf(result.bytes.subarray(0, received), before, layout).slice(pressed);
    if (rest.length > 0) await press(rest);
    return result;
  } finally {
    link.close();
  }
}

/** The last swipe that each reader was asked to type. The next one waits for it, so that keys never mix. */
const turns = new WeakMap<Reader, Promise<unknown>>();

/**
 * Swipes a card on a keyboard reader and presses its keys, Shift and all, in a Playwright or Puppeteer page, a
 * Selenium or WebdriverIO session, or a DOM document or element. It resolves when the last key is up.
 */
export async function typeSwipe(
  target: DrivenTarget | DomNode,
  reader: Reader,
  card: string | CardData = DEFAULT_CARD,
  options: TypeOptions = {},
): Promise<SwipeResult> {
  const cable = cableFor('keyboard', reader);
  const { hostLayout, advanceTimers, ...motion } = checkValue(ANY_KEYS, options, SUBJECT) as TypeOptions;
  const own = checkOptions(TYPE_OPTIONS, { hostLayout, advanceTimers }, SUBJECT);
  resolveSwipe(card, motion);

  const type = async (): Promise<SwipeResult> => {
    const usKeys = (own.hostLayout ?? 'us') === 'us' && !cable.port.keyboard.locks.capsLock;
    const isNode = typeof (target as DomNode | undefined)?.nodeType === 'number';
    const keyboard = await (isNode ? domKeyboard(target as Node) : driverKeyboard(target, usKeys));
    try {
      return await swipeInto(keyboard, reader, () => reader.swipe(card, motion), own);
    } finally {
      await keyboard.close?.();
    }
  };
  const turn = (turns.get(reader) ?? Promise.resolve()).then(type, type);
  turns.set(reader, turn);
  return turn;
}
