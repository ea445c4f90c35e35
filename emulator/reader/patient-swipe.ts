import type { CardData } from '../../protocol/card/card.ts';
import { misuse } from '../../protocol/errors.ts';
import { checkValue } from '../../protocol/options.ts';
import { TIMEOUT_MS, USUAL_TIMEOUT_MS } from '../../protocol/wait-options.ts';
import { ManualClock } from '../firmware/clock.ts';
import { resolveSwipe, type SwipeOptions } from './cards.ts';
import { partsOf } from './parts.ts';
import { isIn, STATE } from './states.ts';
import type { SwipeResult } from './swipe-result.ts';
import type { Reader, UntilState } from './types.ts';
import { Wait } from './waiting.ts';

export interface Patience {
  /** First waits this long, at most, for a host. */
  waitForHostMs?: number | undefined;
  /** First waits for this state, for `timeoutMs` at most, which is 10 s by default. */
  when?: UntilState | undefined;
  timeoutMs?: number | undefined;
  /** Does not wait for the green LED. */
  early?: boolean | undefined;
  /** Once this is aborted, no card is swiped. */
  signal?: AbortSignal | undefined;
  /** Called straight after the swipe, before any of its output has left. */
  onSwiped?: (() => void) | undefined;
}

/** On the manual clock, a person's waiting is what moves it. */
async function waitForGreenLed(reader: Reader): Promise<void> {
  const { line, clock, dispatcher } = partsOf(reader);
  if (clock instanceof ManualClock) {
    const start = clock.now();
    dispatcher.span(() => {
      while (line.busy && line.flow === 'flowing') clock.advance(clock.msToNextTimer);
      const message = `The clock moved on ${Math.round(clock.now() - start)} ms, until the LED was green`;
      dispatcher.emit({ type: 'clock', message });
    });
  }
  await reader.written();
}

/** Acts as a person would: once the last swipe has gone out. It does not wait for a host that holds the line. */
async function patiently(reader: Reader, act: () => SwipeResult, patience: Patience = {}): Promise<SwipeResult> {
  const { waitForHostMs, when, timeoutMs = USUAL_TIMEOUT_MS, early, signal, onSwiped } = patience;
  if (when === undefined && patience.timeoutMs !== undefined)
    misuse('timeoutMs has no state to wait for', 'Give when too, such as ready.');
  const state = when === undefined ? undefined : checkValue(STATE, when, 'when');
  const limit = checkValue(TIMEOUT_MS, timeoutMs, 'timeoutMs');
  const parts = partsOf(reader);
  const { line } = parts;
  const wait = new Wait(parts, signal);
  // Gives the result, or else what to wait for. Nothing can change between the checks and the swipe.
  const attempt = (): SwipeResult | (() => Promise<void>) => {
    wait.check();
    if (waitForHostMs !== undefined && line.hosts === 0) return () => wait.forHost(waitForHostMs);
    if (!early && line.busy && line.flow === 'flowing') return () => waitForGreenLed(reader);
    if (state && !isIn(parts, state)) return () => wait.forState(state, limit);
    const made = act();
    onSwiped?.();
    return made;
  };
  for (;;) {
    const next = await line.afterAdmitting(attempt);
    if (typeof next !== 'function') return next;
    await next();
  }
}

export async function swipePatiently(
  reader: Reader,
  card: string | CardData,
  options: SwipeOptions | undefined,
  patience: Patience = {},
): Promise<SwipeResult> {
  // A mistake in the card should not take the whole wait to show.
  if (patience.waitForHostMs !== undefined || patience.when) resolveSwipe(card, options);
  return patiently(reader, () => reader.swipe(card, options), patience);
}

export function playPatiently(reader: Reader, data: string | Uint8Array, patience?: Patience): Promise<SwipeResult> {
  return patiently(reader, () => reader.play(data), patience);
}
