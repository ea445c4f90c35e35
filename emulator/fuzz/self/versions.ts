// What the manuals say of each firmware. The model keeps a table of its own, so that it can find a mistake in the emulator's.
import type { Firmware } from '../../../protocol/firmware-versions.ts';

export interface VersionFacts {
  editsData: boolean;
  /** It takes auto-arm, the universal layout and bit 4 of setting 84. */
  takesLaterValues: boolean;
  /** The value of setting 7B that needs no clocking zeros (Rev M, page 66). */
  noSyncCheck: number;
}

export const VERSION_FACTS: Record<Firmware, VersionFacts> = {
  '3.19': { editsData: false, takesLaterValues: false, noSyncCheck: 0x30 },
  '5.28': { editsData: true, takesLaterValues: true, noSyncCheck: 0x31 },
};
