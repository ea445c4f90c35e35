import { byteAt, hexByte, latin1, STX } from '../bytes.ts';
import { DEFAULT_FIRMWARE, FIRMWARE_VERSIONS, FIRMWARES, type Firmware } from '../firmware-versions.ts';
import { type Hardware, type InterfaceName, isKeyboard } from '../interfaces.ts';
import type { Range } from './ranges.ts';
import { FUNCTIONS, OFF, type Row, SETTING_NAMES, SETTINGS, type SettingName, type Settings } from './table.ts';

export type SettingValue = number | string;
type ByteSettingName = { [Name in SettingName]: Settings[Name] extends number ? Name : never }[SettingName];

const NAMES_BY_ID = new Map(SETTING_NAMES.map((name) => [SETTINGS[name].id, name]));
const FUNCTIONS_BY_ID = new Map<number, string>(Object.entries(FUNCTIONS).map(([name, { id }]) => [id, name]));

export function settingWithId(id: number): SettingName | undefined {
  return NAMES_BY_ID.get(id);
}

export function isFunction(id: number): boolean {
  return FUNCTIONS_BY_ID.has(id);
}

/** `prePan (49)`, for messages. */
export function nameOfId(id: number): string {
  return `${settingWithId(id) ?? FUNCTIONS_BY_ID.get(id) ?? 'function'} (${hexByte(id)})`;
}

function knowsId(name: SettingName, firmware: Firmware): boolean {
  return FIRMWARES.indexOf(firmware) >= FIRMWARES.indexOf(SETTINGS[name].firmware ?? firmware);
}

export function existsOn(name: SettingName, hardware: Hardware, firmware: Firmware = DEFAULT_FIRMWARE): boolean {
  return (SETTINGS[name].only?.includes(hardware) ?? true) && knowsId(name, firmware);
}

/** Without a firmware, the values that any of them takes. */
export function rangeOf(name: SettingName, firmware?: Firmware): Range {
  const { range, later } = SETTINGS[name];
  return ((!firmware || FIRMWARE_VERSIONS[firmware].laterValues) && later?.range) || range;
}

function settingsFrom(produce: (name: SettingName, row: Row) => SettingValue): Settings {
  return Object.fromEntries(SETTING_NAMES.map((name) => [name, produce(name, SETTINGS[name])])) as Settings;
}

export const FACTORY_SETTINGS: Settings = settingsFrom((_name, row) => row.initial);

export function factorySettings(name: InterfaceName, firmware: Firmware): Settings {
  if (!FIRMWARE_VERSIONS[firmware].laterValues || !isKeyboard(name)) return FACTORY_SETTINGS;
  return settingsFrom((_name, row) => row.later?.keyboardInitial ?? row.initial);
}

/** What `53 18` leaves. */
export function withDefaults(settings: Settings, factory: Settings): Settings {
  return settingsFrom((name, row) => (row.kept ? settings : factory)[name]);
}

/** A value as the data of a function block. */
export function encodeValue(name: SettingName, value: SettingValue): Buffer {
  if (typeof value === 'number') return Buffer.of(value);
  return latin1(SETTINGS[name].range.kind === 'bytes' ? value || '\0' : String.fromCharCode(value.length) + value);
}

export function isLegalLength(name: SettingName, length: number): boolean {
  const { range } = SETTINGS[name];
  if (range.kind === 'bytes') return length >= 1 && length <= range.max;
  return range.kind === 'text' ? length >= Math.max(range.min, 1) && length <= range.max + 1 : length === 1;
}

function decodeText(name: SettingName, data: Buffer, { min, max }: { min: number; max: number }): string | undefined {
  const first = byteAt(data, 0);
  const counted = first === data.length - 1;
  // A real client sends the serial number without its inner length.
  if (!counted && (name !== 'serialNumber' || first < 0x20)) return undefined;
  const value = data.toString('latin1', counted ? 1 : 0);
  return value.length >= min && value.length <= max ? value : undefined;
}

/** The data of a function block as a value, or undefined where the firmware refuses it. */
export function decodeValue(name: SettingName, data: Buffer, firmware?: Firmware): SettingValue | undefined {
  if (!isLegalLength(name, data.length)) return undefined;
  const range = rangeOf(name, firmware);
  const first = byteAt(data, 0);
  if (range.kind === 'text') return decodeText(name, data, range);
  if (range.kind === 'bytes') return data.length === 1 && first === 0 ? '' : data.toString('latin1');
  if (name === 'format' && first <= 1) return OFF + first;
  // STX always opens a frame, so it could never pause or resume the line.
  if ((name === 'xon' || name === 'xoff') && first === STX) return undefined;
  const legal = range.kind === 'choice' ? range.labels.has(first) : first >= range.min && first <= range.max;
  return legal ? first : undefined;
}

export function takesValue(name: SettingName, value: SettingValue, firmware: Firmware): boolean {
  return knowsId(name, firmware) && decodeValue(name, encodeValue(name, value), firmware) !== undefined;
}

/** The oldest firmware that can hold a value, for a message that names the fix. */
export function firmwareTaking(name: SettingName, value: SettingValue): Firmware | undefined {
  return FIRMWARES.find((firmware) => takesValue(name, value, firmware));
}

/** The name of a choice setting's current value. */
export function labelOf(settings: Settings, name: ByteSettingName): string {
  const range = rangeOf(name);
  return (range.kind === 'choice' && range.labels.get(settings[name])) || String(settings[name]);
}

export function interfaceOf(hardware: Hardware, settings: Settings): InterfaceName {
  return hardware === 'usb' ? (labelOf(settings, 'usbMode') as InterfaceName) : hardware;
}
