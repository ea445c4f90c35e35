import { KEYS, type Key, type Locks } from '../../../../protocol/wire/keys.ts';
import type { KeyStroke } from '../../../reader/swipe-result.ts';

/** A desktop whose focused window can be typed into. Keys are physical ones, so a wrong layout shows as it would. */
export interface Desktop {
  /** Throws the reason why keys cannot be pressed here, if there is one. */
  check(): void;
  locks(): Locks;
  press(keys: readonly KeyStroke[]): void | Promise<void>;
}

export function physicalKey({ code }: KeyStroke): Key {
  return KEYS.find((key) => key.code === code) as Key;
}
