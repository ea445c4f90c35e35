import type { CardData } from '../../protocol/card/card.ts';
import { ManualClock } from '../firmware/clock.ts';
import { resolveSwipe, type SwipeOptions } from './cards.ts';
import { partsOf } from './parts.ts';
import type { SwipeResult } from './swipe-result.ts';
import type { Reader } from './types.ts';

export interface Patience {
  /** First waits this long, at most, for a host. */
  waitForHostMs?: number | undefined;
  /** Does not wait for the green LED. */
  early?: boolean | undefined;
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
  { waitForHostMs, early, onSwiped }: Patience = {},
): Promise<SwipeResult> {
  const { line } = partsOf(reader);
  if (waitForHostMs !== undefined) {
    // A mistake in the card should not take the whole wait to show.
    resolveSwipe(card, options);
    await reader.hostConnected({ timeoutMs: waitForHostMs });
  }
  for (;;) {
    const swipe = (): SwipeResult | undefined => {
      if (!early && line.busy && line.flow === 'flowing') return undefined;
      const made = reader.swipe(card, options);
      onSwiped?.();
      return made;
    };
    const result = await line.afterAdmitting(swipe);
    if (result) return result;
    await waitForGreenLed(reader);
  }
}
