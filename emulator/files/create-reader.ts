import { FIRMWARE_VERSIONS, firmwareWith } from '../../protocol/firmware-versions.ts';
import { checkValue } from '../../protocol/options.ts';
import { OFF, ON, SETTINGS } from '../../protocol/settings/table.ts';
import { warn } from '../../protocol/warnings.ts';
import { checkOptions, READER_OPTIONS, type ReaderOptions } from '../reader/options.ts';
import { partsOf } from '../reader/parts.ts';
import { EmulatedReader } from '../reader/reader.ts';
import type { Reader } from '../reader/types.ts';
import { WALL_CLOCK } from '../system/wall-clock.ts';
import { withProfile } from './option-files.ts';
import { openStateFile } from './state-file.ts';

/** The real reader takes these settings too, and they do nothing there either. */
function warnOfIdleSettings(reader: Reader): void {
  const { options, firmware } = partsOf(reader);
  if (!options.set) return;
  const { forceEncryption, format, dataEditing } = firmware.settings;
  if (forceEncryption !== SETTINGS.forceEncryption.initial && format !== ON)
    warn('NO_EFFECT', 'forceEncryption does nothing in the original format. Set the format option to enhanced.');
  if (dataEditing === OFF || FIRMWARE_VERSIONS[options.firmware].dataEditing) return;
  const fix = `Set the firmware option to ${firmwareWith('dataEditing')}.`;
  warn('NO_EFFECT', `dataEditing does nothing on firmware ${options.firmware}. ${fix}`);
}

function seedFromEnvironment(): number | undefined {
  const seed = process.env.SECUREMAG_SEED?.trim();
  return seed ? checkValue(READER_OPTIONS.seed, seed, 'SECUREMAG_SEED') : undefined;
}

/** Makes a reader. With no options it is an RS232 reader at level 1, as it comes from the factory. */
export function createReader(options?: ReaderOptions): Reader {
  const { profile, ...given } = checkOptions(options);
  const all = profile === undefined ? given : withProfile(profile, given);
  const reader = new EmulatedReader({ ...all, seed: all.seed ?? seedFromEnvironment() }, openStateFile, WALL_CLOCK);
  warnOfIdleSettings(reader);
  return reader;
}
