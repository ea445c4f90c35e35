import type { KeyEvent, Locks } from '../../../../protocol/wire/keys.ts';

/** A desktop whose focused window can be typed into. Keys are physical ones, so a wrong layout shows as it would. */
export interface Desktop {
  /** Throws the reason why keys cannot be pressed here, if there is one. */
  check(): void;
  open(): DesktopKeyboard;
}

export interface DesktopKeyboard {
  /** Undefined where the desktop does not say. */
  locks(): Locks | undefined;
  /** Sends the keys at once, behind those of earlier calls, and resolves when the desktop has them. */
  press(keys: readonly KeyEvent[], startsSwipe?: boolean): Promise<void>;
  close?(): void;
}
