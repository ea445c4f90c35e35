import { toHex } from '../../protocol/bytes.ts';
import type { InterfaceName } from '../../protocol/interfaces.ts';
import type { AuthenticationState, PreCondition } from '../../protocol/security/challenges.ts';
import type { CipherName } from '../../protocol/security/ciphers.ts';
import { ordinalOf } from '../../protocol/security/ksn.ts';
import { interfaceOf, labelOf } from '../../protocol/settings/values.ts';
import { currentKsn } from '../firmware/context.ts';
import { levelOf } from '../firmware/controller.ts';
import type { Firmware } from '../firmware/firmware.ts';
import type { Line } from '../line/line.ts';

export const BUFFER_STATES = ['direct', 'disabled', 'disarmed', 'armed', 'holding'] as const;

/** Holds no key material. */
export interface ReaderStatus {
  interface: InterfaceName;
  level: number;
  /** The KSN of the next swipe. At level 0 it is the last one used, and with no keys it is null. */
  ksn: string | null;
  keysLeft: number;
  cipher: CipherName;
  format: 'original' | 'enhanced';
  buffer: (typeof BUFFER_STATES)[number];
  authentication: AuthenticationState;
  preCondition: PreCondition;
  /** Milliseconds until authentication times out, if it will. */
  timeoutMs: number | null;
  serial: string;
  plugged: boolean;
  /** The host's Caps Lock, as a keyboard interface last heard it. */
  capsLock: boolean;
  /** How many hosts are connected. */
  hosts: number;
}

export function statusOf({ controller, keyboard }: Firmware, { plugged, hosts }: Line): ReaderStatus {
  const { snapshot } = controller;
  const { settings, keys, counter, lastCounter, preCondition } = snapshot.context;
  const ksn = currentKsn(snapshot.context);
  return {
    interface: interfaceOf(controller.hardware, settings),
    level: levelOf(snapshot),
    ksn: ksn ? toHex(ksn) : null,
    keysLeft: keys && counter <= lastCounter ? ordinalOf(lastCounter) - ordinalOf(counter) + 1 : 0,
    cipher: labelOf(settings, 'cipher') as CipherName,
    format: labelOf(settings, 'format') as ReaderStatus['format'],
    buffer: snapshot.value.buffer,
    authentication: snapshot.value.authentication,
    preCondition,
    timeoutMs: controller.msToTimeout,
    serial: settings.serialNumber,
    plugged,
    capsLock: keyboard.locks.capsLock,
    hosts,
  };
}
