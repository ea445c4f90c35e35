import { fromHex } from '../../protocol/bytes.ts';
import { misuse, SecureMagError } from '../../protocol/errors.ts';
import type { Firmware } from '../../protocol/firmware-versions.ts';
import { hostKey, ipekFor } from '../../protocol/host/keys.ts';
import { at } from '../../protocol/input.ts';
import { type Hardware, hardwareOf } from '../../protocol/interfaces.ts';
import { counterAt, counterOf, isUsableCounter, nextCounter, withCounter } from '../../protocol/security/ksn.ts';
import { TEST_KSN } from '../../protocol/security/test-keys.ts';
import { parseAssignments, showValue } from '../../protocol/settings/assignments.ts';
import { SETTINGS, type SettingName, type Settings } from '../../protocol/settings/table.ts';
import {
  factorySettings,
  firmwareTaking,
  nameOfId,
  type SettingValue,
  takesValue,
} from '../../protocol/settings/values.ts';
import { quote } from '../../protocol/text.ts';
import type { Memory } from '../firmware/memory.ts';
import type { ResolvedOptions } from './options.ts';

function checkHardware(name: SettingName, hardware: Hardware): void {
  const { id, only } = SETTINGS[name];
  if (!only || only.includes(hardware)) return;
  const fix = `It exists on these readers: ${only.join(', ')}. Choose one with the interface option.`;
  throw new SecureMagError('BAD_SETTING', `The ${hardware} reader has no setting ${nameOfId(id)}`, fix);
}

/** Refuses settings that only another firmware can hold, whether options or a state file gave them. */
export function checkFirmware(settings: Partial<Settings>, firmware: Firmware): void {
  for (const [name, value] of Object.entries(settings) as [SettingName, SettingValue][]) {
    const row = SETTINGS[name];
    if (value === row.initial || takesValue(name, value, firmware)) continue;
    const what = row.firmware
      ? `${nameOfId(row.id)}, since it has no data editing`
      : `${nameOfId(row.id)} to ${quote(showValue(name, value))}`;
    const cause = `Firmware ${firmware} cannot set ${what}`;
    throw new SecureMagError('BAD_SETTING', cause, `Set the firmware option to ${firmwareTaking(name, value)}.`);
  }
}

function settingsFor(options: ResolvedOptions, hardware: Hardware): Settings {
  const shorthand = {
    usbMode: hardware === 'usb' ? options.interface : undefined,
    cipher: options.cipher,
    format: options.format,
    serialNumber: options.serial?.replaceAll('\\', '\\\\'),
  };
  const given = Object.entries(shorthand).filter((entry): entry is [string, string] => entry[1] !== undefined);
  const { set = {} } = options;
  for (const [key, text] of Object.entries(set)) {
    at(['set', key], () => {
      const change = parseAssignments({ [key]: text });
      checkHardware(Object.keys(change)[0] as SettingName, hardware);
      checkFirmware(change, options.firmware);
    });
  }
  const changes = { ...parseAssignments(Object.fromEntries(given)), ...parseAssignments(set) };
  const factory = factorySettings(options.interface ?? 'rs232', options.firmware);
  return Object.keys(changes).length === 0 ? factory : { ...factory, ...changes };
}

function startingCounter(ksn: Buffer, lastCounter: number): number {
  // An initial KSN has no key of its own, so the first swipe uses counter 1.
  const counter = counterOf(ksn) || 1;
  const shown = (value: number): string => `${value.toString(16).toUpperCase()}h`;
  if (!isUsableCounter(counter)) {
    const cause = `The KSN's counter ${shown(counter)} has more than ten bits set, so DUKPT skips it`;
    misuse(cause, 'Choose a counter with at most ten bits set.');
  }
  if (counter > lastCounter) {
    const cause = `The KSN's counter ${shown(counter)} is past the last key, ${shown(lastCounter)}`;
    misuse(cause, 'Choose a lower counter, or raise keyLifetime as far as 1048575.');
  }
  return counter;
}

/** The memory of a reader that was brought from the factory to what the options say. */
export function memoryFor(options: ResolvedOptions): Memory {
  const hardware = hardwareOf(options.interface ?? 'rs232');
  const settings = settingsFor(options, hardware);
  const level = options.level ?? 1;
  if (level === 1) return { hardware, settings, level, keys: undefined, counter: 0 };
  const ksn = fromHex(options.ksn ?? TEST_KSN);
  const keys = { ipek: ipekFor(hostKey(options), ksn), ksn: withCounter(ksn, 0) };
  const lastCounter = counterAt(options.keyLifetime);
  if (level === 0) return { hardware, settings, level: 3, keys, counter: nextCounter(lastCounter) };
  return { hardware, settings, level, keys, counter: at(['ksn'], () => startingCounter(ksn, lastCounter)) };
}
