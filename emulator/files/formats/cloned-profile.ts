import { stringify } from 'yaml';
import { ETX, hexByte, STX, toHex } from '../../../protocol/bytes.ts';
import { hasGoodLrc } from '../../../protocol/commands/frames.ts';
import { type Block, readBlocks } from '../../../protocol/commands/grammar.ts';
import { LONGEST_FRAME } from '../../../protocol/commands/parser.ts';
import { reasonOf, SecureMagError } from '../../../protocol/errors.ts';
import { FIRMWARES, type Firmware } from '../../../protocol/firmware-versions.ts';
import { hardwareOf, type InterfaceName } from '../../../protocol/interfaces.ts';
import { KSN_BYTES } from '../../../protocol/security/ksn.ts';
import { showValue } from '../../../protocol/settings/assignments.ts';
import { FUNCTIONS, SETTING_NAMES, SETTINGS, type SettingName } from '../../../protocol/settings/table.ts';
import {
  decodeValue,
  existsOn,
  factorySettings,
  isFunction,
  nameOfId,
  settingWithId,
} from '../../../protocol/settings/values.ts';
import { visible } from '../../../protocol/text.ts';
import { memoryFor } from '../../reader/initial-memory.ts';
import { type ReaderOptions, resolveOptions } from '../../reader/options.ts';
import { PROFILE_VERSION } from './options.ts';

/** A reply with fewer blocks answers some other question than `52 1F`. */
const FEWEST_REVIEWED = 3;
const VERSION_TEXT = /ID TECH[ -~]{0,60}? Reader +V ?(\d+\.\d+)/;

type Reported = Map<number, Buffer>;

/** The function blocks of every whole frame in the bytes. The manual shows the reply to `52 1F` with no ACK before it. */
function framesIn(bytes: Buffer): Block[][] {
  const frames: Block[][] = [];
  for (let stx = bytes.indexOf(STX); stx >= 0; stx = bytes.indexOf(STX, stx + 1)) {
    if (!settingWithId(bytes[stx + 1] ?? 0) && !isFunction(bytes[stx + 1] ?? 0)) continue;
    // The version's text starts with "ID", which would pass for setting 49 and its length.
    if (bytes.toString('latin1', stx + 1, stx + 8) === 'ID TECH') continue;
    const { blocks, stop } = readBlocks(bytes, stx + 1, Math.min(bytes.length, stx + LONGEST_FRAME));
    const etx = blocks.find(({ id }) => id === ETX)?.start ?? stop;
    if (bytes[etx] !== ETX || etx + 2 > bytes.length || !hasGoodLrc(bytes.subarray(stx, etx + 2))) continue;
    frames.push(blocks.filter(({ start }) => start < etx));
    stx = etx + 1;
  }
  return frames;
}

function interfaceOf(reported: Reported, version: string): InterfaceName | undefined {
  const mode = decodeValue('usbMode', reported.get(SETTINGS.usbMode.id) ?? Buffer.of());
  if (/RS232/.test(version)) return 'rs232';
  if (/PS\/?2/.test(version)) return 'ps2';
  if (mode !== undefined) return showValue('usbMode', mode) as InterfaceName;
  if (/USB/.test(version)) return /KB/.test(version) ? 'usb-keyboard' : 'usb-hid';
  if (reported.has(SETTINGS.baud.id)) return 'rs232';
  return reported.has(SETTINGS.terminalType.id) ? 'ps2' : undefined;
}

/** The settings that differ from the factory's, and those that this emulated reader could not hold or was not told. */
function settingsOf(reported: Reported, name: InterfaceName, firmware: Firmware) {
  const own = SETTING_NAMES.filter((each) => existsOn(each, hardwareOf(name), firmware));
  const factory = factorySettings(name, firmware);
  const set: Partial<Record<SettingName, string>> = {};
  const foreign: string[] = [];
  for (const [id, data] of reported) {
    // These are no settings, and one of them could be a key.
    if (isFunction(id)) continue;
    const setting = own.find((each) => SETTINGS[each].id === id);
    const value = setting && decodeValue(setting, data, firmware);
    if (!setting || value === undefined) foreign.push(`${hexByte(id)}=${toHex(data)}`);
    else if (value !== factory[setting] && setting !== 'usbMode') set[setting] = showValue(setting, value);
  }
  const missing = own.map((each) => SETTINGS[each].id).filter((id) => !reported.has(id));
  return { firmware, set, foreign, missing };
}

function keyStateOf(reported: Reported, unknown: string[]): ReaderOptions {
  const digit = reported.get(FUNCTIONS.securityLevel.id)?.toString('latin1') ?? '';
  const level = /^[0-4]$/.test(digit) ? Number(digit) : undefined;
  if (level === undefined) unknown.push('The security level, so level 1 is used.');
  if (level === 1) return { level };
  unknown.push('The keys, which no reader gives out. The test BDK is used unless you add a bdk.');
  const data = reported.get(FUNCTIONS.ksn.id);
  try {
    if (data?.length !== KSN_BYTES) throw new Error('There was no reply to 52 51');
    memoryFor(resolveOptions({ level, ksn: toHex(data) }));
    return { level, ksn: toHex(data) };
  } catch (error) {
    unknown.push(`The KSN, so the test KSN is used. ${reasonOf(error)}.`);
    return { level };
  }
}

/** A profile from a reader's replies to `52 1F` and, where they are there too, to `52 22`, `52 51` and `52 7E`. */
export function clonedProfile(source: string, replies: Buffer): { text: string; unknown: string[] } {
  const frames = framesIn(replies);
  const reviews = frames.filter(({ length }) => length >= FEWEST_REVIEWED);
  const review = reviews.at(-1);
  if (!review) {
    const fix = 'It starts with 06 02 and ends with 03 and a check byte. A log must not cut it short.';
    throw new SecureMagError('BAD_REPLY', `${source} gave no whole reply to 52 1F, which lists the settings`, fix);
  }
  const answers = frames.flatMap((blocks) => (blocks.length === 1 ? blocks : [])).filter(({ id }) => isFunction(id));
  const reported: Reported = new Map([...answers, ...review].map(({ id, data }) => [id, data]));
  const [version = '', number] = VERSION_TEXT.exec(replies.toString('latin1')) ?? [];
  const name = interfaceOf(reported, version);
  const fits = FIRMWARES.map((firmware) => settingsOf(reported, name ?? 'rs232', firmware));
  const [nearest] = fits.toSorted((left, right) => left.foreign.length - right.foreign.length);
  const { firmware, set, foreign, missing } = (fits.find((fit) => fit.firmware === number) ??
    nearest) as (typeof fits)[0];

  const unknown: string[] = [];
  const keyState = keyStateOf(reported, unknown);
  if (!name) unknown.push('The interface, so rs232 is used.');
  const which = number ? `The firmware: version ${number} is not emulated` : 'The firmware version';
  if (firmware !== number) unknown.push(`${which}, so ${firmware} is used, which fits its settings.`);
  if (new Set(reviews.map((blocks) => toHex(Buffer.concat(blocks.map(({ data }) => data))))).size > 1)
    unknown.push('Which reply to 52 1F you meant, since they differ. The last one is used.');
  if (foreign.length > 0) unknown.push(`What these settings do, so they are left out (ID=data): ${foreign.join(' ')}.`);
  if (missing.length > 0)
    unknown.push(`These settings, which keep their defaults: ${missing.map(nameOfId).join(', ')}.`);
  unknown.push('The options head, aesFlag, requireMac and keyLifetime, which no command reads.');

  // A serial number with unprintable bytes can only be written as a setting.
  const serial = set.serialNumber?.includes('\\') ? undefined : set.serialNumber;
  if (serial) delete set.serialNumber;
  const { cipher, format, ...others } = set;
  const rest = Object.keys(others).length > 0 ? others : undefined;
  const model = { interface: name, firmware };
  const profile = { version: PROFILE_VERSION, ...model, ...keyState, cipher, format, serial, set: rest };
  const comments = [`Cloned from ${source}. It could not learn:`, ...unknown.map((line) => `- ${line}`)];
  const head = comments.map((line) => `# ${visible(line)}\n`).join('');
  return { text: head + stringify(profile, { lineWidth: 0 }), unknown };
}
