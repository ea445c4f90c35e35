import type { Encoding } from './card/encoding.ts';

/** Oldest first. */
export const FIRMWARES = ['3.19', '5.28'] as const;
export type Firmware = (typeof FIRMWARES)[number];
export const DEFAULT_FIRMWARE: Firmware = '3.19';

/** The clocking zeros that a track needs, by its bits a character, and whether it needs them after its data too. */
type SyncRule = Record<Encoding['bits'], number> & { bothEnds: boolean };

interface Version {
  /** What follows the word "Reader" in the answer to `52 22`. */
  signature: string;
  /** The answer to `39`, where that is not the same as to `52 22`. */
  report?: string;
  /** It has settings FA to FD, and obeys 1B. */
  dataEditing: boolean;
  /** It takes what the table of settings marks as `later`. */
  laterValues: boolean;
  /** By the value of setting 7B. A value that is missing needs no zeros. */
  sync: Record<number, SyncRule>;
}

/** All that differs between the versions. Other files ask this table, and never compare a version's name. */
export const FIRMWARE_VERSIONS: Record<Firmware, Version> = {
  // Manual Rev D.
  '3.19': {
    signature: ' V 3.19',
    dataEditing: false,
    laterValues: false,
    sync: { 49: { 5: 10, 7: 10, 8: 10, bothEnds: false }, 50: { 5: 10, 7: 10, 8: 10, bothEnds: true } },
  },
  // Manual Rev M. A real reader has two spaces before the V.
  '5.28': {
    signature: '  V 5.28',
    report: 'Ver: 5.28.00 Date: 141125',
    dataEditing: true,
    laterValues: true,
    sync: { 48: { 5: 13, 7: 13, 8: 13, bothEnds: true }, 50: { 5: 9, 7: 13, 8: 16, bothEnds: true } },
  },
};

/** The oldest version that has a feature, for a message that names the fix. */
export function firmwareWith(feature: 'dataEditing' | 'laterValues'): Firmware {
  return FIRMWARES.find((firmware) => FIRMWARE_VERSIONS[firmware][feature]) as Firmware;
}
