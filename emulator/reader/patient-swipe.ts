import type { CardData } from '../../protocol/card/card.ts';
import { ManualClock } from '../firmware/clock.ts';
import { resolveSwipe, type SwipeOptions } from './cards.ts';
import { partsOf } from './parts.ts';
import type { SwipeResult } from './swipe-result.ts';
import type { Reader } from './types.ts';
import { Wait } from './waiting.ts';

export interface Patience {
  /** First waits this long, at most, for a host. */
  waitForHostMs?: number | undefined;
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

/** Swipes as a person would: once the last swipe has gone out. It does not wait for a host that holds the line. */
export async function swipePatiently(
  reader: Reader,
  card: string | CardData,
  options: SwipeOptions | undefined,
  { waitForHostMs, early, signal, onSwiped }: Patience = {},
): Promise<SwipeResult> {
  const parts = partsOf(reader);
  const { line } = parts;
  const wait = new Wait(parts, signal);
  // A mistake in the card should not take the whole wait to show.
  if (waitForHostMs !== undefined) resolveSwipe(card, options);
  const attempt = (): SwipeResult | 'no host' | 'busy' => {
    wait.check();
    if (waitForHostMs !== undefined && line.hosts === 0) return 'no host';
    if (!early && line.busy && line.flow === 'flowing') return 'busy';
    const made = reader.swipe(card, options);
    onSwiped?.();
    return made;
  };
  for (;;) {
    const result = await line.afterAdmitting(attempt);
    if (typeof result === 'object') return result;
    await (result === 'busy' ? waitForGreenLed(reader) : wait.forHost(waitForHostMs));
  }
}
