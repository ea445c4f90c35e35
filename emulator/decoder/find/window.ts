import { isHid } from '../../../protocol/interfaces.ts';
import type { KeyRing } from '../../../protocol/parse/key-ring.ts';
import type { KeyCoding } from '../../../protocol/parse/keystrokes.ts';
import type { ScanOptions } from '../../../protocol/parse/source.ts';
import type { DecodeOptions } from '../options.ts';
import { GuessingKeyRing } from '../read/key-mix-ups.ts';
import type { KeyboardFault } from '../unwrap/keyboard-faults.ts';
import { rootView } from '../unwrap/view.ts';
import { Budget, SearchArea } from './budget.ts';

/** The part of a capture that is decoded at once. It slides along, and keeps what the earlier parts showed and spent. */
export class Window {
  capture = rootView('');
  /** The text before this was decoded before, and is only context. */
  from = 0;
  readonly options: DecodeOptions;
  readonly scanning: ScanOptions & { keys: KeyRing; explain: boolean };
  readonly unwrapping = new Budget(30_000_000);
  /** For keyboard faults and bare cipher text. */
  readonly guessing = new Budget();
  readonly frameEnds = new Budget();
  readonly area = new SearchArea();
  coding: KeyCoding | undefined;
  /** How many items suggested that the capture is garbage. */
  suspects = 0;
  /** The faults that fitted the last mistyped swipe, which the next is likely to share. */
  faults: KeyboardFault[] = [];

  constructor(options: DecodeOptions, explain: boolean) {
    const hid = options.interface && isHid(options.interface) ? options.interface : undefined;
    this.options = options;
    this.scanning = { keys: new GuessingKeyRing(options), hid, explain };
  }
}
