import type { KeyRing } from '../../../protocol/parse/key-ring.ts';
import type { KeyCoding } from '../../../protocol/parse/keystrokes.ts';
import type { ScanOptions } from '../../../protocol/parse/source.ts';
import type { DecodeOptions } from '../options.ts';
import type { KeyboardFault } from '../unwrap/keyboard-faults.ts';
import type { View } from '../unwrap/view.ts';
import { Budget, SearchArea } from './budget.ts';

/** What the earlier windows of a capture showed, and the work that they left for the next. */
export class SearchState {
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
}

/** A part of a capture that is decoded at once. Its text before `from` was decoded before, and is only context. */
export interface Window {
  capture: View;
  from: number;
  scanning: ScanOptions & { keys: KeyRing; explain: boolean };
  options: DecodeOptions;
  state: SearchState;
}
