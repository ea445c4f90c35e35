// Why a control can do nothing on a reader as it is now.
import { FIRMWARE_VERSIONS, type Firmware, firmwareWith } from '../../../protocol/firmware-versions.ts';
import { isKeyboard } from '../../../protocol/interfaces.ts';
import { type Row, SETTINGS } from '../../../protocol/settings/table.ts';
import type { ReaderAnswer } from '../../control/answers.ts';
import { COMMAND_FAULTS, ENCRYPTION_FAULTS, type FaultType, KEYBOARD_FAULTS } from '../../faults/fault-types.ts';

type State = Pick<ReaderAnswer, 'level' | 'interface'>;

const SECURE_ONLY =
  /^(prePan|postPan|maskCharacter|showExpiry|hashes|hexCase|secureLrc|forceEncryption|format|maskedTracks|custom)$/;
const CLEAR_ONLY =
  /^(track\d.*|trackSeparator|terminator|dataFormat|formatOption|swapTracks|lrc|dataEditing|formula|edit.*)$/;
const CLEAR_OR_TYPED = /^(preamble|postamble|sendOption)$/;
export const NO_KEYS = 'This reader has no keys, so it cannot encrypt. Inject keys first.';
const NOT_ENCRYPTING = 'This acts only on encrypted swipes, and this reader does not encrypt yet.';

export function whySettingIdles(name: string, reader: State, firmware: Firmware): string | undefined {
  if ((SETTINGS as Record<string, Row>)[name]?.storedOnly) return 'The reader stores this, and it changes nothing.';
  if (/^(dataEditing|formula)$/.test(name) && !FIRMWARE_VERSIONS[firmware].dataEditing)
    return `Firmware ${firmware} edits no data. Start a fresh reader with firmware ${firmwareWith('dataEditing')}.`;
  if (name === 'cipher' && reader.level === 1) return NO_KEYS;
  if (reader.level === 1 || reader.level === 2) return SECURE_ONLY.test(name) ? NOT_ENCRYPTING : undefined;
  if (CLEAR_ONLY.test(name) || (CLEAR_OR_TYPED.test(name) && !isKeyboard(reader.interface)))
    return 'This does not change an encrypted swipe, and this reader encrypts. Try it on a fresh reader at level 1.';
  return undefined;
}

export function whyFaultIdles(type: FaultType, reader: State): string | undefined {
  if (KEYBOARD_FAULTS.includes(type) && !isKeyboard(reader.interface))
    return 'This acts only on keystrokes, and this reader is not a keyboard. Start a fresh reader that is one.';
  if (ENCRYPTION_FAULTS.includes(type) && (reader.level === 1 || reader.level === 2)) return NOT_ENCRYPTING;
  if (COMMAND_FAULTS.includes(type)) return 'This acts on commands, and not on swipes. Send one under Commands.';
  if (type === 'refuse-open') return 'This acts when a POS opens the reader. The POS on this page has it open already.';
  return undefined;
}
