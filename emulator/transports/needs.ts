import { misuse } from '../../protocol/errors.ts';
import type { InterfaceName } from '../../protocol/interfaces.ts';
import { type Cable, cableOf } from '../reader/cable.ts';
import type { Reader } from '../reader/types.ts';

/** The interfaces that each kind of transport can carry, and what the others lack. */
const NEEDS: Record<'serial' | 'usb' | 'keyboard', [fitting: InterfaceName[], lack: string]> = {
  serial: [['rs232'], 'which has no serial line'],
  usb: [['usb-hid', 'usb-hid-magtek', 'usb-keyboard'], 'not a USB device'],
  keyboard: [['usb-keyboard', 'ps2'], 'which types nothing'],
};

/** Refuses a reader of another interface. */
export function cableFor(need: keyof typeof NEEDS, reader: Reader): Cable {
  const [cable, [fitting, lack]] = [cableOf(reader), NEEDS[need]];
  if (fitting.includes(cable.port.name)) return cable;
  const fix = `Use the ${fitting.join(', ').replace(/, (?=[^,]+$)/, ' or ')} interface.`;
  misuse(`This reader is ${cable.port.name}, ${lack}`, fix);
}
