import { SecureMagError } from '../../../../protocol/errors.ts';
import { isKeyboard } from '../../../../protocol/interfaces.ts';
import { statesOfReports } from '../../../../protocol/wire/keyboard-reports.ts';
import type { KeyState } from '../../../../protocol/wire/keys.ts';
import { scanSetOf } from '../../../../protocol/wire/output.ts';
import { statesOfScanCodes } from '../../../../protocol/wire/scan-codes.ts';
import { type Cable, cableOf } from '../../../reader/cable.ts';
import type { Reader } from '../../../reader/types.ts';

export function assertKeyboard(reader: Reader): void {
  const { name } = cableOf(reader).port;
  if (!isKeyboard(name))
    throw new SecureMagError(
      'BAD_OPTION',
      `This reader is ${name}, which types nothing`,
      'Use the usb-keyboard or ps2 interface.',
    );
}

/** Reads keys back from the wire's own bytes, so that faults reach the window too. */
export function statesOnWire(
  bytes: Buffer,
  { port, settings }: Pick<Cable, 'port' | 'settings'>,
): (KeyState & { end: number })[] {
  return port.name === 'ps2' ? statesOfScanCodes(bytes, scanSetOf(settings, port.keyboard)) : statesOfReports(bytes);
}

export const keyStatesOf = (reader: Reader, bytes: Buffer): KeyState[] => statesOnWire(bytes, cableOf(reader));
