import { attempt } from '../../../protocol/attempt.ts';
import { fromHex, hexByte, toHex } from '../../../protocol/bytes.ts';
import { SecureMagError } from '../../../protocol/errors.ts';
import { HARDWARE } from '../../../protocol/interfaces.ts';
import { checkValue, type OptionsOf, option, requiring } from '../../../protocol/options.ts';
import { KEY_BYTES, sha256 } from '../../../protocol/security/ciphers.ts';
import { COUNTER_BITS, isUsableCounter, KSN_BYTES, withCounter } from '../../../protocol/security/ksn.ts';
import { parseAssignments } from '../../../protocol/settings/assignments.ts';
import { SETTING_NAMES, SETTINGS } from '../../../protocol/settings/table.ts';
import { encodeValue, FACTORY_SETTINGS } from '../../../protocol/settings/values.ts';
import { assignmentsFromVersion1 } from '../../../protocol/settings/version1.ts';
import { visible } from '../../../protocol/text.ts';
import { warn } from '../../../protocol/warnings.ts';
import type { Memory } from '../../firmware/memory.ts';
import { formatVersion } from './values.ts';

/** Version 1 has other numbers for settings 24 and 5D. */
const VERSION = 2;
const PAST_ALL_KEYS = 1 << COUNTER_BITS;

const STATE = {
  version: formatVersion(VERSION),
  hardware: option.word(HARDWARE),
  level: option.whole(1, 4),
  ipek: option.hex(KEY_BYTES),
  ksn: option.hex(KSN_BYTES),
  counter: option.whole(0, PAST_ALL_KEYS),
  settings: option.map(option.text(0, 4096)),
  check: option.hex(8),
};
type State = OptionsOf<typeof STATE>;

/** The settings that differ from the factory's, by function ID. */
export function changedSettings({ settings }: Memory): Record<string, string> {
  const changed = SETTING_NAMES.filter((name) => settings[name] !== FACTORY_SETTINGS[name]);
  return Object.fromEntries(
    changed.map((name) => [hexByte(SETTINGS[name].id), toHex(encodeValue(name, settings[name]))]),
  );
}

/** Covers the meaning, not the spelling. A changed digit could bring a used KSN back, so it must show. */
function checkOf({ version = 1, hardware, level, ipek = '', ksn = '', counter = 0, settings = {} }: State): string {
  const blocks = Object.entries(settings).map(([id, data]) => `${id.trim()}=${data.trim()}`.toUpperCase());
  const meaning = [hardware, level, ipek, ksn, counter, ...blocks.sort()].join(' ');
  // The version says what the settings mean. Version 1's own check leaves it out.
  return toHex(sha256(version === 1 ? meaning : `${version} ${meaning}`).subarray(0, 8));
}

export function serializeState(memory: Memory): string {
  const { hardware, level, keys, counter } = memory;
  const [ipek, ksn] = keys ? [toHex(keys.ipek), toHex(keys.ksn)] : [];
  const state = { version: VERSION, hardware, level, ipek, ksn, counter, settings: changedSettings(memory) };
  return `${JSON.stringify({ ...state, check: checkOf(state) }, null, 2)}\n`;
}

/** A file with no version was written by hand, perhaps with the vendor's numbers in mind. */
function fromVersion1(settings: Record<string, string>, versionIsGiven: boolean): Record<string, string> {
  const migrated = assignmentsFromVersion1(settings);
  const renumbered = Object.keys(settings).find((key) => migrated[key] !== settings[key]);
  if (renumbered !== undefined && !versionIsGiven) {
    const cause = `The state file has no version, so it is read as version 1, where the numbers of setting ${visible(renumbered)} are not the vendor's`;
    const fix = `Add "version": ${VERSION} for the vendor's numbers, or "version": 1 to keep the old ones.`;
    warn('OLD_VERSION', `${cause}. ${fix}`);
  }
  return migrated;
}

export function parseState(text: string): Memory {
  const refuse = (cause: string): never => {
    throw new SecureMagError('STATE_DAMAGED', cause, '');
  };
  // The parser's own message is not shown, since it quotes the file, which holds a key.
  const json: unknown = attempt(() => JSON.parse(text));
  if (json === undefined) refuse(text.trim() === '' ? 'it is empty' : 'it is not whole JSON');
  const state = checkValue(requiring(['hardware', 'level'], option.fields(STATE)), json, 'it', 'STATE_DAMAGED');
  const { version = 1, hardware, level, ipek, ksn, counter = 0, settings = {}, check } = state;
  if (check !== undefined && check !== checkOf(state)) refuse('its contents do not match its check value');
  if (level > 1 !== (ipek !== undefined && ksn !== undefined)) refuse(`its keys do not go with level ${level}`);
  if (level > 1 && counter !== PAST_ALL_KEYS && !isUsableCounter(counter))
    refuse('its counter is not one that DUKPT uses');
  const keys = ipek && ksn ? { ipek: fromHex(ipek), ksn: withCounter(fromHex(ksn), 0) } : undefined;
  const changes = parseAssignments(version === 1 ? fromVersion1(settings, state.version !== undefined) : settings);
  return { hardware, level, keys, counter, settings: { ...FACTORY_SETTINGS, ...changes } };
}
